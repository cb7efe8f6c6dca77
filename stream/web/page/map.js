// The map: keeps the picture in step with the model and the camera, and finds what the user points at.
// While a slow picture is being moved, the last one is only shifted and scaled. It is drawn anew when the moving stops.

import { Camera } from "./camera.js";
import { byId, number } from "./dom.js";
import { drawOverlay } from "./overlay.js";
import { edgesInView, paint, resetCanvas, stroke, themeColour } from "./painting.js";

const QUICK_MS = 14;
const SETTLE_MS = 120;
const VERTEX_PIXELS = 12;
const EDGE_PIXELS = 10;
const MAX_FLASHED = 20_000;
const REMOVED_MS = 30_000; // how long a removed edge stays in the picture

export class GraphMap {
  picksLinks = false;
  #model = null;
  #look = {};
  #marks = {};
  #camera;
  #drawn = null; // the view of the last picture
  #drawMs = 0;
  #movedAt = -Infinity;
  #isWaiting = false;
  #isOutdated = false;

  // `onPick` gets `{ vertex }` or `{ edge }`.
  constructor(onPick) {
    const stage = byId("stage");
    const click = (at) => (at = this.#find(at)) && onPick(at);
    this.#camera = new Camera(stage, { move: () => this.#moved(), click, point: (at, reach) => this.#showTip(at, reach) });
    stage.addEventListener("keydown", ({ key, ctrlKey, metaKey, altKey }) => {
      if (!["Enter", "f", "F"].includes(key) || ctrlKey || metaKey || altKey) return;
      const found = this.#find(this.#camera.centre, Infinity, key !== "Enter" || this.picksLinks);
      if (found) onPick(found);
    });
    byId("fit").addEventListener("click", () => this.#camera.fit());
    byId("zoom-in").addEventListener("click", () => this.#camera.zoom(2));
    byId("zoom-out").addEventListener("click", () => this.#camera.zoom(0.5));
    matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => this.#request());
  }

  get drawMs() {
    return this.#drawMs;
  }

  // `refits` is true if the vertices have other places than in the last model.
  show(model, look, marks, refits = false) {
    const hasGrown = model !== this.#model || model.names.length !== this.#marks.count;
    [this.#model, this.#look, this.#marks] = [model, look, { ...marks, count: model.names.length }];
    if (refits) this.#camera.isFitted = true;
    if (hasGrown || refits) this.#camera.setBounds(boundsOf(model, model.names.map((_, vertex) => vertex)));
    this.#request();
  }

  // Only if they are not all in view, or too close to tell apart.
  bringIntoView(vertices) {
    const bounds = boundsOf(this.#model, vertices);
    if (!bounds) return;
    const { x, y, scale, width, height } = this.#camera.view;
    const isInside = bounds.left * scale + x >= 0 && bounds.right * scale + x <= width
      && bounds.top * scale + y >= 0 && bounds.bottom * scale + y <= height;
    const pixels = scale * Math.max(bounds.right - bounds.left, bounds.bottom - bounds.top);
    if (!isInside || (pixels > 0 && pixels < 60 && this.#model.hasPlaces)) this.#camera.show(bounds, Math.min(width, height) / 5);
  }

  #moved() {
    this.#movedAt = performance.now();
    byId("tip").hidden = true;
    this.#request();
  }

  #request() {
    this.#isOutdated = true;
    if (!this.#isWaiting) requestAnimationFrame(() => this.#frame());
    this.#isWaiting = true;
  }

  #frame() {
    this.#isWaiting = false;
    if (!this.#model || !this.#isOutdated) return;
    const [view, drawn, began] = [this.#camera.view, this.#drawn, performance.now()];
    if (drawn && this.#drawMs > QUICK_MS && began - this.#movedAt < SETTLE_MS) {
      const by = view.scale / drawn.scale;
      byId("layers").style.transform = `translate(${view.x - drawn.x * by}px, ${view.y - drawn.y * by}px) scale(${by})`;
      return this.#request();
    }
    const { removedAt } = this.#model;
    for (const [edge, time] of removedAt) if (Date.now() - time > REMOVED_MS) removedAt.delete(edge);
    paint(byId("edges"), this.#model, view, this.#look);
    drawOverlay(this.#model, view, this.#look, this.#marks);
    this.#flash(view);
    byId("layers").style.transform = "";
    [this.#drawn, this.#drawMs, this.#isOutdated] = [view, performance.now() - began, false];
  }

  // A glow on the edges that have changed, and on the tree's edges to the vertices whose distance has.
  #flash(view) {
    const [model, canvas] = [this.#model, byId("flashes")];
    const { edges, vertices } = model.changed;
    if (!edges.length && !vertices.length && view === this.#drawn) return;
    model.changed = { edges: [], vertices: [] };
    const context = resetCanvas(canvas, view);
    const sample = (all) => all.filter((_, at) => at % Math.ceil(all.length / MAX_FLASHED) === 0);
    const inTree = sample(vertices).map((it) => model.edgeBetween(model.via[it], it) ?? model.edgeBetween(it, model.via[it]));
    const isLarge = model.edgeCount > 2000;
    context.globalAlpha = 0.5;
    stroke(context, model, view, edgesInView(model, view, inTree.filter((it) => it !== undefined)), themeColour("flash"), isLarge ? 1 : 6);
    context.globalAlpha = 1;
    stroke(context, model, view, edgesInView(model, view, sample(edges)), themeColour("flash"), edges.length > 500 ? 1 : 8);
    canvas.animate({ opacity: [0.9, 0] }, { duration: 1500, easing: "ease-out" });
  }

  // The nearest vertex within reach, or else the nearest edge.
  #find([left, top], reach = 1, linksOnly = this.picksLinks) {
    if (!this.#model) return null;
    const [model, view] = [this.#model, this.#camera.view];
    const [x, y] = [(left - view.x) / view.scale, (top - view.y) / view.scale];
    let [found, least] = [null, ((reach * VERTEX_PIXELS) / view.scale) ** 2];
    for (let vertex = 0; vertex < model.names.length && !linksOnly; vertex++) {
      const square = (model.x[vertex] - x) ** 2 + (model.y[vertex] - y) ** 2;
      if (square < least) [found, least] = [{ vertex }, square];
    }
    // In ever larger boxes, as measuring every edge in view would take seconds.
    for (let pixels = EDGE_PIXELS; !found && pixels <= Math.min(reach * EDGE_PIXELS, 2 * view.width); pixels *= 2) {
      const box = { ...view, x: view.x - left + pixels, y: view.y - top + pixels, width: 2 * pixels, height: 2 * pixels };
      least = pixels / view.scale;
      for (const edge of edgesInView(model, box)) {
        const line = model.lineThrough([model.source[edge], model.target[edge]]);
        const away = line.slice(1).reduce((it, end, at) => Math.min(it, distanceToSegment([x, y], line[at], end)), Infinity);
        if (away < least) [found, least] = [{ edge }, away];
      }
    }
    return found;
  }

  #showTip(at, reach) {
    const [found, model, tip] = [at && this.#find(at, reach), this.#model, byId("tip")];
    tip.hidden = !found;
    byId("stage").classList.toggle("pointing", Boolean(found));
    if (!found) return;
    const { vertex, edge } = found;
    const rounded = (value) => (value < Infinity ? number(Number(value.toPrecision(6))) : "unreachable");
    tip.textContent = edge === undefined
      ? model.names[vertex] + (this.#look.farthest === null ? "" : `: ${rounded(model.distance[vertex])}`)
      : `${model.names[model.source[edge]]} – ${model.names[model.target[edge]]}: ${rounded(model.weight[edge])}`;
    const left = Math.max(0, Math.min(at[0] + 14, this.#camera.view.width - tip.offsetWidth));
    tip.style.translate = `${left}px ${at[1] + 16}px`;
  }
}

function distanceToSegment([x, y], [x0, y0], [x1, y1]) {
  const [dx, dy] = [x1 - x0, y1 - y0];
  const along = Math.max(0, Math.min(1, ((x - x0) * dx + (y - y0) * dy) / (dx * dx + dy * dy) || 0));
  return Math.hypot(x0 + along * dx - x, y0 + along * dy - y);
}

// Of those vertices that have a place, or null if none has.
function boundsOf({ x, y }, vertices) {
  const bounds = { left: Infinity, right: -Infinity, top: Infinity, bottom: -Infinity };
  for (const vertex of vertices) {
    if (Number.isNaN(x[vertex])) continue;
    [bounds.left, bounds.right] = [Math.min(bounds.left, x[vertex]), Math.max(bounds.right, x[vertex])];
    [bounds.top, bounds.bottom] = [Math.min(bounds.top, y[vertex]), Math.max(bounds.bottom, y[vertex])];
  }
  return bounds.left < Infinity ? bounds : null;
}
