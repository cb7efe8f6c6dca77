// The user's choice of graph, view, route and failure, and the two polling loops that keep the page current.
// The choice is stored in the URL, so it can be shared.

import { byId, fill, html } from "./dom.js";
import { showAlerts, showFailure, showFigures, showProblems } from "./panels.js";
import { get } from "./requests.js";
import { Scene } from "./scene.js";

const GRAPH_ITSELF = { name: "edges", kind: "the graph itself", byVertex: false };
const NO_ROUTE = { vertex: null, source: null, target: null };
const NO_FAILURE = { fail_source: null, fail_target: null };
const PAUSE_MS = 250; // between scenes, at the least
const LONGEST_PAUSE_MS = 10_000;
const PAUSE_PER_COST = 25; // so that a page takes only a small share of the worker's time
const OVERVIEW_PAUSE_MS = 2000;
const FIRING_SHOWN = 20;
const RATE_S = 10;
const SCENE_TIMEOUT_MS = 60_000;

const scene = new Scene(pickVertex, pickLink);
const form = byId("search");
const problems = { choice: [], overview: [], scene: [] };
let overviews = [];
let choice = {};
let firing = {};
let following = new AbortController();
let shownView = null; // its options, as JSON
let readHash = null;
let isPickedOnMap = false;

const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
const graphIn = (overview) => overview.graphs.find(({ name }) => name === choice.graph);
const viewsOf = (graph) => [...graph.views, GRAPH_ITSELF];
const chosenView = () => viewsOf(graphIn(overviews.at(-1))).find(({ name }) => name === choice.view);

async function whileHidden() {
  while (document.hidden) await new Promise((resolve) => document.addEventListener("visibilitychange", resolve, { once: true }));
}

function report(source, texts) {
  problems[source] = texts;
  showProblems(Object.values(problems).flat());
}

function choose(changes) {
  location.hash = new URLSearchParams(Object.entries({ ...choice, ...changes }).filter(([, value]) => value));
  readChoice(); // at once, as the next key may come before the event
}

// A first click is the start, or in a tree shows that vertex's own route. A second one is where to go.
function pickVertex(name, isOnMap) {
  const start = choice.vertex ?? (choice.target ? null : choice.source);
  const first = chosenView().byVertex ? { vertex: name } : { source: name };
  isPickedOnMap = isOnMap;
  choose({ ...NO_ROUTE, ...NO_FAILURE, ...(start && start !== name ? { source: start, target: name } : first) });
}

function pickLink(source, target, isOnMap) {
  isPickedOnMap = isOnMap;
  choose({ fail_source: source, fail_target: target });
}

function readChoice() {
  const { graphs } = overviews.at(-1);
  const wanted = Object.fromEntries(new URLSearchParams((readHash = location.hash).slice(1)));
  const graph = graphs.find(({ name }) => name === wanted.graph) ?? graphs[0];
  const view = viewsOf(graph).find(({ name }) => name === wanted.view) ?? viewsOf(graph)[0];
  const unknown = Object.entries({ graph, view }).filter(([key, { name }]) => wanted[key] && wanted[key] !== name);
  report("choice", unknown.map(([key, { name }]) => `There is no ${key} “${wanted[key]}”, so this is ${name}.`));
  const { vertex, source, target, fail_source, fail_target } = wanted;
  const ends = vertex && view.byVertex ? { vertex } : { source: source ?? (target ? null : vertex), target };
  choice = { graph: graph.name, view: view.name, ...ends, fail_source, fail_target };
  form.source.value = choice.source ?? (view.direction === "to" ? choice.vertex : null) ?? "";
  form.target.value = choice.target ?? (view.direction === "to" ? null : choice.vertex) ?? "";
  form.source.placeholder = view.byVertex && view.direction !== "to" ? "From (or a root)" : "From";
  form.target.placeholder = view.byVertex && view.direction === "to" ? "To (or a root)" : "To";
  shownView = JSON.stringify(view);
  document.title = `${graph.name} · pathwatch`;
  showOverview();
  scene.choose(choice, view, !isPickedOnMap);
  isPickedOnMap = false;
  following.abort();
  following = new AbortController();
  followScenes(following.signal);
}

function showOverview() {
  const [first, last] = [overviews[0], overviews.at(-1)];
  const graph = graphIn(last);
  const updates = graph.updates - (graphIn(first)?.updates ?? 0);
  const label = ({ name, kind }) => (name === kind ? name : `${name} (${kind})`);
  fill(byId("graph"), last.graphs.map(({ name }) => name), (all) => all.map((value) => html("option", { value }, value)));
  fill(byId("view"), viewsOf(graph), (all) => all.map((view) => html("option", { value: view.name }, label(view))));
  for (const key of ["graph", "view"]) if (byId(key).value !== choice[key]) byId(key).value = choice[key];
  showFigures(graph, last.time > first.time ? Math.max(0, updates) / (last.time - first.time) : null);
  const history = last.alerts.filter(({ alert }) => alert.graph === graph.name);
  showAlerts(graph, firing.graph === graph.name ? firing : { alerts: [], count: 0 }, history, ({ view, vertex, source, target }) =>
    choose({ ...NO_FAILURE, view, vertex, source, target }),
  );
  report("overview", [...last.problems, ...graph.problems]);
}

// A long list costs the worker a pass over it, so it is asked for again only when an alert has fired or cleared.
async function refreshFiring(overview) {
  const graph = graphIn(overview);
  const key = JSON.stringify([graph.name, graph.firing, overview.alerts[0], graph.firing <= FIRING_SHOWN && graph.updates]);
  if (key === firing.key) return;
  const alerts = [];
  for (let after = ""; graph.firing && after !== null && alerts.length < FIRING_SHOWN; ) {
    const page = await get(`graphs/${graph.name}/alerts?${new URLSearchParams({ limit: FIRING_SHOWN, ...(after && { after }) })}`);
    alerts.push(...page.firing.map((alert) => ({ ...alert, path: null, links: null })));
    after = page.next;
  }
  const count = alerts.length < FIRING_SHOWN ? alerts.length : Math.max(alerts.length, graph.firing);
  firing = { graph: graph.name, key, count, alerts: alerts.slice(0, FIRING_SHOWN) };
  showOverview();
}

async function followOverviews() {
  for (;;) {
    await whileHidden();
    try {
      const overview = await get("page/overview");
      if (!overview.graphs.length) throw new Error("The worker is starting.");
      overviews = [...overviews.filter(({ time }) => time > overview.time - RATE_S && time < overview.time), overview];
      if (graphIn(overview) && JSON.stringify(chosenView()) === shownView) showOverview();
      else readChoice();
      await refreshFiring(overview);
    } catch (error) {
      report("overview", [error.message]);
    }
    await sleep(OVERVIEW_PAUSE_MS);
  }
}

async function followScenes(signal) {
  const ends = Object.entries(choice).filter(([key, value]) => key in NO_ROUTE && value);
  let [after, hasAskedWhatIf] = [null, false];
  while (!signal.aborted) {
    try {
      const wasKnown = Boolean(scene.known().position);
      const query = new URLSearchParams([...ends, ...Object.entries({ ...scene.known(), after }).filter(([, it]) => it)]);
      const timed = AbortSignal.any([signal, AbortSignal.timeout(SCENE_TIMEOUT_MS)]);
      const answer = await get(`page/scene/${choice.graph}/${choice.view}?${query}`, { signal: timed });
      if (signal.aborted) return;
      const ownMs = scene.take(answer);
      report("scene", []);
      document.body.classList.remove("stale");
      if (!hasAskedWhatIf) scene.tryFailure(signal);
      // The whole graph comes a second time after a restart, or if it changes faster than the worker keeps its changes.
      const afterWholeMs = wasKnown ? PAUSE_PER_COST * (answer.costMs + ownMs) : 0;
      const pauseMs = answer.isFirst ? afterWholeMs : Math.max(PAUSE_PER_COST * answer.costMs, 4 * ownMs);
      [after, hasAskedWhatIf] = [answer.moment, true];
      await sleep(Math.min(LONGEST_PAUSE_MS, Math.max(PAUSE_MS, pauseMs)));
      await whileHidden();
    } catch (error) {
      if (signal.aborted) return;
      document.body.classList.add("stale");
      report("scene", [error.message]);
      if (!hasAskedWhatIf) showFailure(null);
      after = null;
      await sleep(1000);
    }
  }
}

form.addEventListener("submit", (event) => {
  event.preventDefault();
  const [source, target] = [form.source, form.target].map(({ value }) => scene.matchName(value));
  const ends = chosenView().byVertex && !(source && target) ? { vertex: source || target } : { source, target };
  choose({ ...NO_ROUTE, ...NO_FAILURE, ...ends });
});
form.addEventListener("input", ({ target }) =>
  fill(byId("names"), scene.suggestions(target.value), (names) => names.map((value) => html("option", { value }))),
);
byId("graph").addEventListener("change", ({ target }) => (location.hash = new URLSearchParams({ graph: target.value })));
byId("view").addEventListener("change", ({ target }) => choose({ view: target.value }));
byId("clear-failure").addEventListener("click", () => choose(NO_FAILURE));
byId("trips").addEventListener("click", ({ target }) => {
  const trip = target.closest("button")?.dataset;
  if (trip) choose({ ...NO_ROUTE, ...NO_FAILURE, source: trip.source, target: trip.target });
});
addEventListener("keydown", ({ key }) => key === "Escape" && choose(choice.fail_source ? NO_FAILURE : NO_ROUTE));
addEventListener("hashchange", () => overviews.length && location.hash !== readHash && readChoice());
followOverviews();
