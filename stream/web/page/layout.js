// Places the vertices that have no coordinates, so that distance on the page follows hops in the graph.
// This is stress minimisation, one pair of vertices at a time, in ever smaller steps. To stay quick on thousands of
// vertices, each is paired only with some pivots, its neighbours, and a few of their neighbours.

import { distancesFrom, neighbours } from "./search.js";

const ROUNDS = 30;
const PIVOTS = 150;
const SIBLINGS = 8;
const MAX_LAID_OUT = 10_000;
const LONG_ROUTE = 30;
const TURN_HOPS = 5;

// Vertices that have a place keep it, unless there are no coordinates and many have none. Returns whether all moved.
export function layOut(model, route = []) {
  const all = model.names.map((_, vertex) => vertex);
  const unplaced = all.filter((vertex) => Number.isNaN(model.x[vertex]));
  const isAnew = !model.hasPlaces && 4 * unplaced.length > all.length && all.length <= MAX_LAID_OUT;
  if (isAnew) {
    for (const column of [model.x, model.y]) column.fill(NaN);
    if (route.length > LONG_ROUTE) layOutAsSnake(model, route);
    else minimiseStress(model, all.filter((vertex) => model.degree[vertex]));
  }
  if (unplaced.length) placeBesideNeighbours(model, isAnew ? all : unplaced);
  if (!model.hasPlaces) placeInRow(model, all);
  return isAnew;
}

// A long route would be one thin line, so it is laid out in rows that snake across the page.
function layOutAsSnake(model, path) {
  const across = Math.ceil(Math.sqrt(1.3 * TURN_HOPS * path.length));
  path.forEach((vertex, at) => {
    const [row, step] = [Math.floor(at / (across + TURN_HOPS)), at % (across + TURN_HOPS)];
    const x = Math.min(step, across);
    [model.x[vertex], model.y[vertex]] = [row % 2 ? across - x : x, row * TURN_HOPS + step - x];
  });
}

function placeBesideNeighbours(model, vertices) {
  const [random, unit] = [seededRandom(), 0.8 * usualLength(model)];
  const waiting = [...vertices];
  for (const vertex of waiting) {
    if (!Number.isNaN(model.x[vertex])) continue;
    const around = [...neighbours(model, vertex)];
    const placed = around.filter((other) => !Number.isNaN(model.x[other]));
    if (!placed.length) continue;
    const [angle, mean] = [7 * (random() + vertex), (column) => placed.reduce((sum, it) => sum + column[it], 0) / placed.length];
    model.x[vertex] = mean(model.x) + (unit * Math.cos(angle)) / placed.length;
    model.y[vertex] = mean(model.y) + (unit * Math.sin(angle)) / placed.length;
    for (const other of around) if (Number.isNaN(model.x[other])) waiting.push(other);
  }
}

// What is connected to nothing that has a place goes below the rest.
function placeInRow(model, all) {
  let [left, right, bottom] = [0, 0, -1];
  for (const vertex of all.filter((it) => !Number.isNaN(model.x[it]))) {
    [left, right] = [Math.min(left, model.x[vertex]), Math.max(right, model.x[vertex])];
    bottom = Math.max(bottom, model.y[vertex]);
  }
  const across = Math.max(8, Math.floor(right - left));
  let count = 0;
  for (const vertex of all) {
    if (!Number.isNaN(model.x[vertex])) continue;
    [model.x[vertex], model.y[vertex]] = [left + (count % across), bottom + 1 + Math.floor(count++ / across)];
    placeBesideNeighbours(model, neighbours(model, vertex));
  }
}

function usualLength(model) {
  const lengths = [];
  for (let edge = 0; edge < model.edgeCount; edge += Math.ceil(model.edgeCount / 200)) {
    const [source, target] = [model.source[edge], model.target[edge]];
    lengths.push(Math.hypot(model.x[source] - model.x[target], model.y[source] - model.y[target]));
  }
  const known = lengths.filter((length) => length > 0).sort((a, b) => a - b);
  return known[known.length >> 1] ?? 1;
}

function minimiseStress(model, vertices) {
  const { x, y } = model;
  const random = seededRandom();
  const pairs = pairsOf(model, vertices, random);
  const most = pairs.reduce((greatest, pair) => Math.max(greatest, pair.hops), 1);
  for (const vertex of vertices) [x[vertex], y[vertex]] = [random(), random()];
  for (let round = 0; round < ROUNDS; round++) {
    const step = most ** 2 * (0.05 / most ** 2) ** (round / (ROUNDS - 1));
    for (const { first, second, hops, pull, pullBack } of pairs) {
      const dx = x[first] - x[second];
      const dy = y[first] - y[second];
      const length = Math.sqrt(dx * dx + dy * dy) || 1e-9;
      const move = (length - hops) / length / 2;
      const [share, shareBack] = [move * Math.min(1, step * pull), move * Math.min(1, step * pullBack)];
      x[first] -= share * dx;
      y[first] -= share * dy;
      x[second] += shareBack * dx;
      y[second] += shareBack * dy;
    }
  }
  rotateToLandscape(model, vertices);
}

// A pivot stands for many vertices, so it pulls as hard as they would. Parts that are not connected go somewhat apart.
function pairsOf(model, vertices, random) {
  const pivots = shuffled(vertices, random).slice(0, PIVOTS);
  const rows = pivots.map((pivot) => distancesFrom(model, pivot, { hops: true, eitherWay: true }).distance);
  const most = rows.reduce((greatest, row) => row.reduce((it, hops) => (hops < Infinity && hops > it ? hops : it), greatest), 1);
  const pairs = [];
  rows.forEach((row, at) => {
    for (const first of vertices) {
      const hops = row[first] < Infinity ? row[first] : Math.ceil(most / 2) + 1;
      const stoodFor = Math.min(vertices.length / pivots.length, hops ** 2);
      if (hops) pairs.push({ first, second: pivots[at], hops, pull: stoodFor / hops ** 2, pullBack: 0 });
    }
  });
  const around = model.names.map((_, vertex) => neighbours(model, vertex));
  const anyOf = (list) => list[Math.floor(random() * list.length)];
  for (const first of vertices.length > PIVOTS ? vertices : []) {
    for (const second of around[first]) if (first < second) pairs.push({ first, second, hops: 1, pull: 1, pullBack: 1 });
    for (let count = 0; count < SIBLINGS; count++) {
      const second = anyOf(around[anyOf(around[first])]);
      if (second !== first && !around[first].includes(second)) pairs.push({ first, second, hops: 2, pull: 0.1, pullBack: 0.1 });
    }
  }
  return shuffled(pairs, random).map((pair) => ({ ...pair })); // copied, so that they lie in memory in this order
}

function shuffled(items, random) {
  const copy = [...items];
  for (let at = copy.length - 1; at > 0; at--) {
    const other = Math.floor(random() * (at + 1));
    [copy[at], copy[other]] = [copy[other], copy[at]];
  }
  return copy;
}

// Rotates the layout so that its longest axis is horizontal.
function rotateToLandscape({ x, y }, vertices) {
  const mean = (of) => vertices.reduce((sum, vertex) => sum + of(x[vertex], y[vertex]), 0) / vertices.length;
  const [x0, y0] = [mean((a) => a), mean((_, b) => b)];
  const angle = Math.atan2(2 * mean((a, b) => (a - x0) * (b - y0)), mean((a, b) => (a - x0) ** 2 - (b - y0) ** 2)) / 2;
  const [cos, sin] = [Math.cos(angle), Math.sin(angle)];
  for (const vertex of vertices) {
    const [a, b] = [x[vertex] - x0, y[vertex] - y0];
    [x[vertex], y[vertex]] = [a * cos + b * sin, b * cos - a * sin];
  }
}

// A random generator with a fixed seed, so that a graph looks the same on each visit.
function seededRandom() {
  let state = 1;
  return () => (state = (state * 48271) % 2147483647) / 2147483647;
}
