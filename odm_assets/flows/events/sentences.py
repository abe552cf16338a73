"""An event's kind, and the event in one plain sentence."""

from collections.abc import Sequence
from datetime import date, datetime, time, timedelta

GATHERING, EXODUS, COLLAPSE = "gathering", "exodus", "collapse"
TERRITORY_WIDE, FEED_FAULT = "territory-wide change", "suspected feed fault"
UNIFORM, VANISHED, COPY, GONE, UNSEEN = "uniform", "vanished", "copy", "gone", "unseen"

_REASONS = {
    UNIFORM: "all flows changed by the same factor",
    VANISHED: "nothing at all was counted there",
    COPY: "real days are never equal",
    GONE: "it came suddenly, on no known holiday, and was gone the next day",
    UNSEEN: "no other operator there sees it",
}
# Spelt out, since strftime's names follow the locale.
_WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
_MONTHS = (
    *("January", "February", "March", "April", "May", "June"),
    *("July", "August", "September", "October", "November", "December"),
)
_NAMED_ZONES = 3


def about(number: float) -> str:
    """To two significant digits."""
    rounded = float(f"{abs(number):.2g}")
    return f"{rounded / 1e6:,g} million" if rounded >= 1e6 else f"{max(rounded, 1):,.0f}"


def when(start: datetime, end: datetime) -> str:
    last = (end - timedelta(minutes=1)).date()
    if start.time() == end.time() == time():
        return f"on {_day(last)}" if start.date() == last else f"from {_day(start)} to {_day(last)}"
    until = "24:00" if end.time() == time() else f"{end:%H:%M}"
    if start.date() == last:
        return f"on {_day(start)} from {start:%H:%M} to {until}"
    return f"from {_day(start)} at {start:%H:%M} to {_day(last)} at {until}"


def _day(day: date) -> str:
    return f"{_WEEKDAYS[day.weekday()]} {day.day} {_MONTHS[day.month - 1]}"


def where(names: Sequence[str]) -> str:
    """The zones, the most affected first."""
    if len(names) > _NAMED_ZONES:
        names = [*names[: _NAMED_ZONES - 1], f"{len(names) - _NAMED_ZONES + 1:,} more zones"]
    return f"{', '.join(names[:-1])} and {names[-1]}" if len(names) > 1 else names[0]


def local_wording(
    excess: float, inbound: bool, names: Sequence[str], period: str, partner: str = "", share: float = 0
) -> tuple[str, str]:
    """The sentence and headline. `partner` is the zone at the other end of that `share` of the excess."""
    movement = "arrivals than usual in" if inbound else "departures than usual from"
    body = f"{'more' if excess > 0 else 'fewer'} {movement} {where(names)} {period}"
    source = f", {'mostly' if share > 0.5 else 'the largest share'} {'from' if inbound else 'to'} {partner}"
    return f"About {about(excess)} {body}{source * bool(partner)}.", f"{body[0].upper()}{body[1:]}."


def territory_wording(
    count: float, expected: float, period: str, holidays: Sequence[str], days: int
) -> tuple[str, str]:
    more = "more" if count > expected else "fewer"
    occasion = (
        f", {'on' if days == 1 else 'around'} a public holiday ({holidays[0]})" if holidays and days <= 14 else ""
    )
    body = f"than usual across the territory {period}{occasion}."
    percent = f" ({count / expected - 1:+.0%})" if expected else ""
    return f"About {about(count - expected)} {more} trips{percent} {body}", f"{more.capitalize()} trips {body}"


def copy_wording(period: str, original: date) -> tuple[str, str]:
    sentence = f"The counts {period} repeat those of {_day(original)}."
    return sentence, sentence


def suspecting(sentence: str, fault: str) -> str:
    """A sentence or headline, with the reason to suspect the feed if there is one."""
    if not fault:
        return sentence
    return f"Suspected feed fault: {sentence[0].lower()}{sentence[1:-1]}; {_REASONS[fault]}."
