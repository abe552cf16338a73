// The page's start, and the loop from the URL to what is shown.

import { ApiError, get, getAll, hasToken, keepToken } from "./api.js";
import { showControls } from "./controls.js";
import { $, el, fill } from "./dom.js";
import { loadHealth, showHealth } from "./health.js";
import { showMap } from "./layers.js";
import { showList } from "./list.js";
import { loadOverview } from "./overview.js";
import { showPanel } from "./panel.js";
import { readUrl, state } from "./state.js";
import { showSummary } from "./summary.js";
import { loadTimeline, showTimeline } from "./timeline.js";

const REFRESH_MS = 60000;
let turn = 0;

function cover(...content) {
  $("#cover").hidden = !content.length;
  for (const part of ["main", ".search", "#export", "#views"]) $(part).hidden = content.length > 0;
  fill($("#cover"), content);
}

function askForToken() {
  const input = el("input", { type: "password", "aria-label": "Token", autocomplete: "off", required: "" });
  const onsubmit = (event) => {
    event.preventDefault();
    keepToken(input.value.trim());
    render();
  };
  cover(el("h1", null, "Sign in"),
    hasToken() ? el("p.bad", null, "That token is not valid. Check it, or ask for a new one.")
      : el("p", null, "Paste your token. Whoever runs odm can make you one."),
    el("form", { onsubmit }, input, el("button.primary", null, "Open")));
  input.focus();
}

function report(error) {
  if (!(error instanceof ApiError)) throw error;
  if (error.status === 401) return askForToken();
  const retry = el("button.link", { onclick: render }, "Try again");
  if ($("main").hidden) return cover(el("h1", null, "The page cannot load"), el("p", null, error.message), retry);
  $("#notice").hidden = false;
  fill($("#notice"), error.message, " ", retry);
}

async function draw(isCurrent) {
  const { title, items } = await get("operators", { limit: 10000 });
  if (!isCurrent()) return;
  document.title = $("#title").textContent = title;
  state.operators = items;
  if (!items.some((each) => each.last_due)) {
    return cover(el("h1", null, "No data yet"), el("p", null, items.length
      ? "Nothing has been run. Put the operator's files in its drop folder, and leave odm up running or use odm run."
      : "Add an operator with odm add, or try odm demo."));
  }
  readUrl();
  cover();
  showControls();
  $("#overview").hidden = state.view !== "map";
  $("#health").hidden = state.view !== "health";
  const then = (loading, show) => loading.then((data) => isCurrent() && show(data));
  const days = getAll("health", { operator: state.operator, from: state.date, to: state.date });
  if (state.view === "health") {
    return Promise.all([then(loadHealth(), showHealth), then(days, (found) => showSummary(null, found))]);
  }
  await Promise.all([
    then(Promise.all([loadOverview(), days]), ([overview, found]) => {
      const panel = showPanel(overview, isCurrent);
      showSummary(overview, found);
      showList(overview);
      showMap(overview);
      return panel;
    }),
    then(loadTimeline(), showTimeline),
  ]);
}

async function render() {
  const mine = ++turn;
  document.body.classList.add("busy");
  $("#notice").hidden = true;
  try {
    await draw(() => mine === turn);
    if (mine === turn) document.body.classList.remove("stale");
  } catch (error) {
    // What is on the screen is of another day or choice, and must not pass for this one.
    if (mine === turn) document.body.classList.add("stale");
    if (mine === turn) report(error);
  } finally {
    if (mine === turn) document.body.classList.remove("busy");
  }
}

addEventListener("popstate", render);
addEventListener("unhandledrejection", (event) => {
  if (!(event.reason instanceof ApiError)) return;
  event.preventDefault();
  report(event.reason);
});
setInterval(() => document.hidden || $("main").hidden || document.activeElement.matches("input, select") || $("#export").open || render(), REFRESH_MS);
render();
