// Numbers, dates and names as the reader sees them. Dates are the operator's own, so they are handled as UTC.

const DAY_MS = 86400000;
const format = (options) => {
  const formatter = new Intl.DateTimeFormat("en-GB", { timeZone: "UTC", ...options });
  return (day) => formatter.format(new Date(day.slice(0, 10))).replace(",", "");
};
export const longDate = format({ weekday: "long", day: "numeric", month: "long", year: "numeric" });
export const shortDate = format({ day: "numeric", month: "short" });
export const addDays = (day, days) => new Date(Date.parse(day) + days * DAY_MS).toISOString().slice(0, 10);
export const daysBetween = (first, last) => Math.round((Date.parse(last) - Date.parse(first)) / DAY_MS);
export const isDate = (day) => /^[12]\d{3}-\d\d-\d\d$/.test(day) && Date.parse(day) === Date.parse(day) && addDays(day, 0) === day;

export const number = (value, decimals = 0) =>
  value == null ? "hidden" : value.toLocaleString("en-GB", { maximumFractionDigits: decimals });
export const percent = (value) => (value == null ? "–" : `${value < 0 ? "−" : "+"}${number(Math.abs(value))}%`);
export const plural = (count, noun) => `${number(count)} ${noun}${count === 1 ? "" : "s"}`;
export const capital = (text) => text.charAt(0).toUpperCase() + text.slice(1).replaceAll("_", " ");
export const slotName = (slot) => (slot === "day" ? "Whole day" : slot);
export const MOVES = { inbound: "arrivals", outbound: "departures" };
export const WAYS = { upper: "Above usual", lower: "Below usual" };

export function span(start, end) {
  const [from, to] = [start.slice(11, 16), end.slice(11, 16)];
  const last = to === "00:00" ? addDays(end.slice(0, 10), -1) : end.slice(0, 10);
  const oneDay = start.startsWith(last);
  if (from === "00:00" && to === "00:00") return oneDay ? shortDate(start) : `${shortDate(start)} to ${shortDate(last)}`;
  return `${shortDate(start)} ${from} to ${oneDay ? "" : `${shortDate(last)} `}${to === "00:00" ? "24:00" : to}`;
}

/** What a level says of how sure it is. */
export function sureness(level, method) {
  if (method === "published") return ["a change of under 50%", "a change of 50 to 100%", "a change of 100% or more"][level - 1];
  return ["unusual", "rare", "very rare"][level - 1];
}
