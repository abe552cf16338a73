// What the reader can choose: the views, the fields, the search, the keys and the exports.

import { get, request } from "./api.js";
import { $, el, fill } from "./dom.js";
import { go, offered, selection, state, stripDates } from "./state.js";
import { addDays, capital, isDate, longDate, shortDate, slotName } from "./words.js";

const LAYERS = { signals: "Signals", clusters: "Clusters", forecast: "Next week" };
const CLOSED = { event: "", place: "", of: "" };
const field = (tag, label, control) => el(`${tag}.field`, null, el("span.label", null, label), control);

function buttons(name, options) {
  return options.map(([value, text]) =>
    el("button", { "aria-pressed": state[name] === value, "data-key": name + value, onclick: () => go({ [name]: value }) }, text));
}

function choice(label, name, options) {
  return options.length > 1 && field("div", label, el("div.choice", { role: "group", "aria-label": label }, buttons(name, options)));
}

function menu(label, name, options, also) {
  const onchange = (event) => go({ [name]: event.target.value, ...also });
  const items = options.map(([value, text]) => el("option", { value, selected: state[name] === value ? "" : null }, text));
  return options.length > 1 && field("label", label, el("select", { name, "data-key": name, onchange }, items));
}

const dateInput = el("input", {
  type: "date", name: "date", "data-key": "date",
  onchange: ({ target }) => isDate(target.value) && go({ date: target.value, event: "" }),
});
const dateField = field("label", "Date", dateInput);
const [before, after] = [0, 1].map(() => el("div", { style: { display: "contents" } }));
$("#controls").append(before, dateField, after);

export function showControls() {
  fill($("#views"), buttons("view", [["map", "Overview"], ["health", "Data health"]]));
  $("#day").textContent = longDate(state.date) + (state.slot === "day" || state.view === "health" ? "" : `, ${state.slot}`);
  $("#earlier").disabled = state.date <= state.first;
  $("#later").disabled = state.date >= state.last;
  if (dateInput.value !== state.date) dateInput.value = state.date;
  const names = state.operators.map(({ operator }) => [operator, operator]);
  const flows = state.layer === "signals" && state.shown.some((each) => each.feed === "flows");
  fill(before, names.length > 1 && menu("Operator", "operator", [["", "All operators"], ...names], CLOSED));
  fill(after, state.view === "map" && [
    choice("Map", "layer", Object.entries(LAYERS).filter(([layer]) => layer === "signals" || offered("layers").includes(layer))),
    flows && [
      menu("Time", "slot", ["day", ...offered("slots")].map((slot) => [slot, slotName(slot)])),
      menu("Zoning", "zoning", [["", "Zones"], ...offered("zonings").map((each) => [each, each === "functional" ? "Functional areas" : capital(each)])], CLOSED),
      choice("Movement", "kind", [["inbound", "Inbound"], ["outbound", "Outbound"]]),
      choice("Method", "method", offered("methods").map((method) => [method, capital(method)])),
    ],
    state.layer === "forecast" && choice("Forecast of", "target", offered("targets").map((target) => [target, capital(target)])),
    choice("Lowest level", "level", [["1", "1"], ["2", "2"], ["3", "3"]]),
    offered("layers").includes("cases") && choice("Cases", "cases", [["", "Off"], ["on", "On"]]),
  ]);
  showExports();
}

function showExports() {
  const { from, to } = stripDates();
  const row = (what, title, parameters) => el("div", null, el("h3", null, title), el("div.choice", null,
    [["csv", "CSV"], ["geojson", "GeoJSON"], ["gpkg", "GeoPackage"]].map(([format, text]) =>
      el("button", { "aria-label": `${title} as ${text}`, onclick: () => download(what, format, parameters) }, text))));
  const day = { from: state.date, to: state.date };
  const events = { operator: state.operator, level: state.level };
  fill($("#export .menu"),
    row("events", "Events of this day", { ...events, ...day }),
    row("events", `Events, ${shortDate(from)} to ${shortDate(to)}`, { ...events, from, to }),
    offered("feed").includes("flows") && row("signals", "Signals of this day", { ...selection(), kind: "", ...day }),
    offered("feed").includes("sites") && row("alarms", "Site alarms of this day", { ...events, ...day }),
    el("p.soft", null, "Counts too small to show are left empty."));
}

async function download(what, format, parameters) {
  $("#export").open = false;
  const href = URL.createObjectURL(await (await request(`exports/${what}`, { ...parameters, format })).blob());
  const dates = [...new Set([parameters.from, parameters.to])].join("_");
  el("a", { href, download: `odm_${what}_${dates}.${format}` }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60000);
}

function stepDay(days) {
  const date = [[addDays(state.date, days), state.first].sort()[1], state.last].sort()[0];
  if (date !== state.date) go({ date, event: "" });
}

function stepSlot(step) {
  if (state.layer !== "signals") return;
  const slots = ["day", ...offered("slots")];
  go({ slot: slots.at((slots.indexOf(state.slot) + step) % slots.length) });
}

$("#earlier").onclick = () => stepDay(-1);
$("#later").onclick = () => stepDay(1);

document.addEventListener("keydown", (event) => {
  if (event.key === "Escape" && ($("#export").open || !$("#matches").hidden)) return closeMenus();
  if (event.target.matches("input, select") || event.altKey || event.ctrlKey || event.metaKey || !state.date) return;
  const days = event.shiftKey ? 7 : 1;
  const action = {
    ArrowLeft: () => stepDay(-days), ArrowRight: () => stepDay(days), ",": () => stepSlot(-1), ".": () => stepSlot(1),
    Escape: () => go(CLOSED), "/": () => $("#search").focus(),
  }[event.key];
  if (action) event.preventDefault();
  action?.();
});

function closeMenus(event) {
  if (!event?.target.closest("#export")) $("#export").open = false;
  if (event?.target !== $("#search")) $("#matches").hidden = true;
}
document.addEventListener("click", closeMenus);

$("#search").oninput = async ({ target }) => {
  const q = target.value.trim().slice(0, 100);
  const { items } = q ? await get("places", { q, operator: state.operator, zoning: state.zoning, limit: 8 }) : { items: [] };
  if (q !== target.value.trim().slice(0, 100)) return;
  $("#matches").hidden = !q;
  const match = ({ operator, id, name }) =>
    el("button", { onclick: () => go({ view: "map", of: operator, place: id }) }, name, " ", el("span.soft", null, operator));
  fill($("#matches"), items.length ? items.map(match) : el("p.soft", null, "No place has that name. Try a part of it, or its id."));
};
$("#search").onkeydown = (event) => event.key === "Enter" && $("#matches button")?.click();
