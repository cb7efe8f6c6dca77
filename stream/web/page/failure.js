// What the failure of a link would do: the worker's what-if, summed up, and the way round the link.

import { get } from "./requests.js";
import { distancesFrom } from "./search.js";

const TIMEOUT_MS = 30_000;

// `shown` has the `graph`, the `view`, the `model`, whether that is `whole`, and the `choice` of a route with its `path`.
export async function askWhatIf(shown, [source, target], signal) {
  const { graph, view, model, whole } = shown;
  const failure = { failed: [source, target], detour: [], harmed: [] };
  const ways = model.directed ? [[source, target], [target, source]] : [[source, target]];
  const body = JSON.stringify(ways.map(([source, target]) => ({ op: "delete", source, target })));
  try {
    const timed = AbortSignal.any([signal, AbortSignal.timeout(TIMEOUT_MS)]);
    const { changes, alerts, commit, left_out: leftOut } = await get(`graphs/${graph}/what-if`, { method: "POST", body, signal: timed });
    if (!changes.edges.length) return { ...failure, note: "The graph has no such link now." };
    const views = Object.entries(changes).filter(([name]) => name !== "edges").map(([name, rows]) => ({ name, ...harmOf(rows) }));
    const harmed = (changes[view.name] ?? []).filter((row) => row.vertex && isWorse(row)).map((row) => row.vertex);
    const around = whole ? detourOf(model, [source, target], [source, target]) : {};
    around.routeLength = routeLengthOf(shown, [source, target], changes[view.name] ?? []);
    return { ...failure, ...around, harmed, views, leftOut, commit, alerts: alerts.filter(({ state }) => state === "firing") };
  } catch (error) {
    return { ...failure, note: error.message };
  }
}

const isWorse = (row) => row.new === null || row.new > row.old * (1 + 1e-13);

function harmOf(rows) {
  const longer = rows.filter((row) => row.new !== null && isWorse(row));
  const worst = longer.reduce((most, row) => Math.max(most, row.new - row.old), 0);
  return { cutOff: rows.filter((row) => row.new === null).length, longer: longer.length, worst };
}

// Undefined if the route does not take the link, or if that cannot be told.
function routeLengthOf({ view, model, whole, choice, path }, link, rows) {
  if (!path.some((name, at) => link.includes(name) && link.includes(path[at + 1]))) return undefined;
  const row = rows.find(({ vertex, source, target }) => (choice.vertex ? vertex === choice.vertex : source === choice.source && target === choice.target));
  if (row) return row.new ?? Infinity;
  const isOnGraph = whole && !choice.vertex && (view.byVertex || !view.hops);
  return isOnGraph ? detourOf(model, link, [choice.source, choice.target]).detourLength : undefined;
}

function detourOf(model, link, ends) {
  const [[from, to], [start, end]] = [link, ends].map((names) => names.map((name) => model.slots.get(name)));
  const edge = model.edgeBetween(from, to);
  if (edge === undefined) return {};
  const { distance, via } = distancesFrom(model, start, { without: new Set([edge, model.edgeBetween(to, from)]) });
  const detour = [];
  for (let slot = end; slot >= 0 && distance[end] < Infinity; slot = via[slot]) detour.push(model.names[slot]);
  return { detour: detour.reverse(), detourLength: distance[end], weight: model.weight[edge] };
}
