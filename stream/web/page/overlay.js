// What is drawn over the edges, as SVG: routes, removed edges, and the vertices and names that there is room for.

import { byId, set, svg } from "./dom.js";
import { bandOf, edgesInView } from "./painting.js";

const MAX_VERTICES = 300; // in view; beyond this only the notable ones are drawn
const MAX_NOTABLE = 300;
const MAX_NAMED = 120;
const MAX_REMOVED = 300;
const LABEL_LETTERS = 22;

// `marks` has the slots of the `route`, of a `failed` link and its `detour`, and of the `chosen` and `firing` vertices.
export function drawOverlay(model, view, look, marks) {
  const onStage = ([x, y]) => [x * view.scale + view.x, y * view.scale + view.y];
  const pointsOf = (path) => model.lineThrough(path).filter(([x]) => !Number.isNaN(x)).map(onStage).join(" ");
  for (const id of ["casing", "route"]) set(byId(id), { points: pointsOf(marks.route) });
  for (const id of ["failed", "detour"]) set(byId(id), { points: pointsOf(marks[id]) });
  const removed = edgesInView(model, view, [...model.removedAt.keys()].slice(-MAX_REMOVED));
  const removedLines = [...removed].map((edge) => svg("polyline", { points: pointsOf([model.source[edge], model.target[edge]]) }));
  byId("removed").replaceChildren(...removedLines);

  const { inView, notable } = verticesInView(model, view, look);
  const marked = [...marks.chosen, ...notable.filter((vertex) => model.distance[vertex] === 0), ...marks.firing];
  const isSparse = inView.length <= MAX_VERTICES;
  const shown = [...new Set([...marked, ...notable, ...(isSparse ? inView : [])])].filter((it) => !Number.isNaN(model.x[it]));
  const at = (vertex) => onStage([model.x[vertex], model.y[vertex]]);
  const radius = inView.length <= 80 ? 5.5 : 3.5;
  byId("vertices").replaceChildren(...shown.toReversed().map((vertex) => dot(model, vertex, at(vertex), radius, look, marks)));

  const isNamed = inView.length <= MAX_NAMED && (model.names.length <= MAX_VERTICES || !model.hasPlaces);
  const strong = isNamed ? [...marked, ...marks.route] : marked.slice(0, marks.chosen.length + 5);
  const names = [...new Set([...strong, ...(isNamed ? inView : [])])].filter((it) => !Number.isNaN(model.x[it]));
  byId("labels").replaceChildren(...labels(names.map((it) => [model.names[it], at(it), strong.includes(it)]), view));
}

// Roots and vertices that have lost their last edge are notable.
function verticesInView({ names, x, y, degree, distance, via }, view, { farthest }) {
  const [inView, notable] = [[], []];
  for (let vertex = 0; vertex < names.length; vertex++) {
    const left = x[vertex] * view.scale + view.x, top = y[vertex] * view.scale + view.y;
    if (!(left >= 0 && left <= view.width && top >= 0 && top <= view.height)) continue;
    if (inView.length <= MAX_VERTICES) inView.push(vertex);
    const isRoot = farthest !== null && distance[vertex] === 0 && via[vertex] < 0;
    if ((isRoot || !degree[vertex]) && notable.length < MAX_NOTABLE) notable.push(vertex);
  }
  return { inView, notable };
}

function dot(model, vertex, [x, y], radius, { farthest, harmed }, marks) {
  const distance = model.distance[vertex];
  const isRoot = farthest !== null && distance === 0 && model.via[vertex] < 0;
  const classes = {
    [`band-${farthest === null ? 5 : bandOf(distance, farthest)}`]: true,
    root: isRoot,
    cut: !isRoot && (farthest === null ? !model.degree[vertex] : distance === Infinity),
    harmed: harmed?.[vertex],
    chosen: marks.chosen.includes(vertex),
  };
  const size = isRoot || classes.chosen ? 7 : radius;
  const ring = marks.firing.includes(vertex) ? [svg("circle", { class: "firing", r: size + 3.5 })] : [];
  const attributes = { class: Object.keys(classes).filter((name) => classes[name]).join(" "), "data-vertex": model.names[vertex] };
  return svg("g", { ...attributes, transform: `translate(${x} ${y})` }, ...ring, svg("circle", { class: "core", r: size }));
}

// Each goes below or above its vertex, or is left out if an earlier one is in the way.
function labels(wanted, view) {
  const taken = [];
  return wanted.flatMap(([name, [at, y], isStrong]) => {
    const letters = [...name];
    const text = letters.length > LABEL_LETTERS ? `${letters.slice(0, LABEL_LETTERS - 1).join("")}…` : name;
    const half = 3.3 * text.length + 2;
    if (at < 0 || at > view.width) return [];
    const x = Math.max(half, Math.min(view.width - half, at));
    const line = [y + 20, y - 12].find((it) => !taken.some((box) => Math.abs(box.x - x) < box.half + half && Math.abs(box.line - it) < 13));
    if (line === undefined) return [];
    taken.push({ x, line, half });
    return [svg("text", { x, y: line, class: isStrong ? "strong" : "" }, text)];
  });
}
