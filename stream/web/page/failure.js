// What the failure of a link would do: the worker's what-if, summed up, and the way round the link.

import { get } from "./requests.js";
import { distancesFrom } from "./search.js";

const TIMEOUT_MS = 30_000;

export async function askWhatIf(graph, view, model, isWhole, [source, target], signal) {
  const failure = { failed: [source, target], detour: [], harmed: [] };
  const ways = model.directed ? [[source, target], [target, source]] : [[source, target]];
  const body = JSON.stringify(ways.map(([source, target]) => ({ op: "delete", source, target })));
  try {
    const timed = AbortSignal.any([signal, AbortSignal.timeout(TIMEOUT_MS)]);
    const { changes, alerts, commit, left_out: leftOut } = await get(`graphs/${graph}/what-if`, { method: "POST", body, signal: timed });
    if (!changes.edges.length) return { ...failure, note: "The graph has no such link now." };
    const views = Object.entries(changes).filter(([name]) => name !== "edges").map(([name, rows]) => ({ name, ...harmOf(rows) }));
    const harmed = (changes[view] ?? []).filter((row) => row.vertex && isWorse(row)).map((row) => row.vertex);
    const around = isWhole ? detourOf(model, source, target) : {};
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

function detourOf(model, ...names) {
  const [source, target] = names.map((name) => model.slots.get(name));
  const edge = model.edgeBetween(source, target);
  if (edge === undefined) return {};
  const { distance, via } = distancesFrom(model, source, { without: new Set([edge, model.edgeBetween(target, source)]) });
  const detour = [];
  for (let slot = target; slot >= 0 && distance[target] < Infinity; slot = via[slot]) detour.push(model.names[slot]);
  return { detour: detour.reverse(), detourLength: distance[target], weight: model.weight[edge] };
}
