// The day in a few figures: how much is unusual, and whether the data is complete.

import { $, el, fill } from "./dom.js";
import { go, state } from "./state.js";
import { number, percent } from "./words.js";

const figure = (value, tone, words) => el("div.figure", null, el(`b${tone}`, null, value), el("span.soft", null, words));

function completeness(days) {
  const short = days.filter((day) => day.state !== "delivered");
  const words = short.length ? `delivered in full. Check ${short.map((day) => day.operator).slice(0, 3).join(", ")}` : "delivered in full";
  return el("button.figure", { onclick: () => go({ view: "health" }), "data-key": "health" }, days.length
    ? [el(`b.${short.length ? "bad" : "good"}`, null, `${days.length - short.length} of ${days.length}`), el("span.soft", null, words)]
    : el("span.soft", null, "Nothing is due on this day"));
}

export function showSummary(overview, days) {
  if (!overview) return fill($("#summary"), completeness(days));
  const { territories, events } = overview;
  const judged = territories.some((each) => each.frame.state === "judged");
  const places = (direction) => {
    const count = territories.flatMap((each) => each.signals).filter((signal) => signal.direction === direction).length;
    return [judged ? number(count) : "–", count ? { upper: ".rise", lower: ".fall" }[direction] : "", count === 1 ? "place" : "places"];
  };
  if (state.layer === "forecast") {
    const tiers = territories.flatMap((each) => each.forecasts?.items ?? []).filter((item) => item.tier && item.tier_now);
    const moving = (sign) => (tiers.length ? number(tiers.filter((item) => Math.sign(item.tier - item.tier_now) === sign).length) : "–");
    return fill($("#summary"), figure(moving(1), "", "to rise in tier"), figure(moving(-1), "", "to fall in tier"), completeness(days));
  }
  const shared = territories.filter((each) => each.shared);
  const than = shared.length ? "the rest" : "expected";
  const [[above, warm, aboveNoun], [below, cool, belowNoun]] = [places("upper"), places("lower")];
  fill($("#summary"),
    figure(number(events.length), "", events.length === 1 ? "event" : "events"),
    shared.length > 0 && figure(percent(shared[0].shared.change_pct), shared[0].shared.direction === "upper" ? ".rise" : ".fall",
      state.shown.length > 1 ? `across ${shared[0].operator}` : "across the territory"),
    figure(above, warm, `${aboveNoun} above ${than}`), figure(below, cool, `${belowNoun} below ${than}`), completeness(days));
}
