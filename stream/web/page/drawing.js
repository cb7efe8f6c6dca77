// Draws scenes, and flashes what differs from one to the next.

import { byId, distance, number, set, svg } from "./dom.js";
import { place, usualLength } from "./layout.js";

const GONE_MS = 30_000; // how long what was removed stays in the picture
const MAX_GONE = 100;
const MARGIN = 44;
const LABEL_LETTERS = 22;

export class Drawing {
  #root = byId("drawing");
  #vertices = new Map();
  #edges = new Map();
  #places = new Map();
  #spacing = 1; // the usual length of an edge
  #route = [];
  #chosen = [];
  #camera = null; // null while the picture is fitted to the window automatically
  #onPick;

  constructor(onPick) {
    this.#onPick = onPick;
    new ResizeObserver(() => this.#position()).observe(this.#root);
    this.#root.addEventListener("animationend", (event) => event.target.closest(".flash")?.classList.remove("flash"));
    this.#root.addEventListener("wheel", (event) => this.#zoom(event), { passive: false });
    this.#root.addEventListener("pointermove", (event) => this.#drag(event));
    byId("fit").addEventListener("click", () => this.#setCamera(null));
  }

  clear() {
    for (const table of [this.#vertices, this.#edges]) {
      table.forEach(({ element }) => element.remove());
      table.clear();
    }
    this.#places.clear();
    this.#route = [];
    this.#setCamera(null);
  }

  // `isUpdate` is true if the scene is for the same query as the last one, so any difference is a change to the graph.
  show(scene, chosen, isUpdate) {
    if (!isUpdate && !scene.whole) this.clear();
    const places = place(scene, this.#places);
    const moved = [...places].some(([id, at]) => String(this.#places.get(id) ?? at) !== String(at));
    const ids = scene.vertices.map(({ id }) => id);
    const farthest = Math.max(...scene.vertices.map((vertex) => vertex.distance ?? 0)) || 1;
    this.#root.classList.toggle("directed", scene.directed);
    this.#route = scene.route?.path ?? [];
    this.#chosen = chosen;
    this.#spacing = usualLength([...places.values()], scene.edges);

    for (const vertex of scene.vertices) this.#showVertex(vertex, farthest, isUpdate);
    const present = new Set();
    for (const [source, target, weight, kept] of scene.edges) {
      present.add(this.#showEdge(ids[source], ids[target], weight, kept, isUpdate, scene.whole));
    }
    // If only part of the graph is shown, a missing vertex or edge may just be outside that part.
    this.#prune(this.#vertices, places, ({ goneAt }) => scene.whole && !moved && (isUpdate || goneAt));
    this.#prune(this.#edges, present, ({ ends }) => scene.allEdges && ends.every((end) => this.#vertices.has(end)));
    for (const id of this.#vertices.keys()) places.set(id, places.get(id) ?? this.#places.get(id));
    this.#places = places;
    this.#position();
  }

  #showVertex(vertex, farthest, isUpdate) {
    const { id } = vertex;
    const was = this.#vertices.get(id);
    const element = was?.element ?? this.#newVertex(id);
    const state = JSON.stringify([vertex.distance, vertex.via]);
    const isRoot = vertex.distance === 0 && vertex.via === null;
    element.classList.toggle("cut", vertex.measured && vertex.distance === null);
    element.classList.toggle("firing", vertex.firing);
    element.classList.toggle("chosen", this.#chosen.includes(id));
    element.style.setProperty("--share", `${vertex.measured ? (100 * vertex.distance) / farthest : 50}%`);
    element.querySelector("title").textContent = vertex.measured ? `${id}: ${distance(vertex.distance)}` : id;
    if (isUpdate && was && (was.state !== state || was.goneAt)) flash(element);
    this.#vertices.set(id, { element, state, isRoot, firing: vertex.firing });
  }

  #newVertex(id) {
    const circles = ["halo", "ring", "core"].map((name) => svg("circle", { class: name }));
    const element = svg("g", { "data-vertex": id }, svg("title"), ...circles);
    element.addEventListener("click", () => this.#onPick(id));
    return byId("vertices").appendChild(element);
  }

  #showEdge(source, target, weight, kept, isUpdate, whole) {
    const key = JSON.stringify([source, target]);
    const was = this.#edges.get(key);
    const element = was?.element ?? byId("edges").appendChild(svg("line", {}, svg("title")));
    element.classList.toggle("kept", kept);
    element.classList.remove("gone");
    element.firstChild.textContent = `${source} – ${target}: ${number(weight)}`;
    if (isUpdate && (was ? was.weight !== weight || was.kept !== kept || was.goneAt : whole)) flash(element);
    this.#edges.set(key, { element, weight, kept, ends: [source, target] });
    return key;
  }

  #prune(table, present, wasRemoved) {
    const missing = [...table].filter(([key]) => !present.has(key));
    missing.sort(([, a], [, b]) => (b.goneAt ?? Date.now()) - (a.goneAt ?? Date.now()));
    missing.forEach(([key, entry], rank) => {
      if (!wasRemoved(entry) || rank >= MAX_GONE || Date.now() - entry.goneAt > GONE_MS) {
        entry.element.remove();
        table.delete(key);
      } else if (!entry.goneAt) {
        entry.goneAt = Date.now();
        entry.element.setAttribute("class", entry.ends ? "gone" : "cut");
        flash(entry.element);
      }
    });
  }

  #fit() {
    const { width, height } = this.#root.getBoundingClientRect();
    const [xs, ys] = [0, 1].map((axis) => [...this.#places.values()].map((place) => place[axis]));
    const [left, right, top, bottom] = [Math.min(...xs), Math.max(...xs), Math.min(...ys), Math.max(...ys)];
    const fillShare = Math.min(1, 0.25 + xs.length / 16); // a handful of vertices need not fill the page
    const scales = [(width - 3 * MARGIN) / (right - left), (height - MARGIN) / (bottom - top)];
    const scale = fillShare * Math.min(...scales.filter(Number.isFinite), 1e12);
    return { scale, x: width / 2 - (scale * (left + right)) / 2, y: height / 2 - (scale * (top + bottom)) / 2 };
  }

  #setCamera(camera) {
    this.#camera = camera;
    byId("fit").hidden = !camera;
    this.#position();
  }

  #zoom(event) {
    event.preventDefault();
    if (!this.#places.size) return;
    const { scale, x, y } = this.#camera ?? this.#fit();
    const box = this.#root.getBoundingClientRect();
    const [factor, atX, atY] = [2 ** (-event.deltaY / 400), event.clientX - box.left, event.clientY - box.top];
    this.#setCamera({ scale: scale * factor, x: atX + (x - atX) * factor, y: atY + (y - atY) * factor });
  }

  #drag(event) {
    if (!event.buttons || !this.#places.size || event.target.closest("#vertices")) return;
    const { scale, x, y } = this.#camera ?? this.#fit();
    this.#setCamera({ scale, x: x + event.movementX, y: y + event.movementY });
  }

  #position() {
    const { scale, x, y } = this.#camera ?? this.#fit();
    const points = new Map([...this.#places].map(([id, at]) => [id, [x + scale * at[0], y + scale * at[1]]]));
    const usual = Math.max(1.2, Math.min(5.5, (scale * this.#spacing) / 5));
    for (const [id, { element, isRoot }] of this.#vertices) {
      const radius = isRoot ? 8.5 : this.#chosen.includes(id) ? 6 : usual;
      set(element, { transform: `translate(${points.get(id)})` });
      [2.2 * usual + 4, radius + 3, radius].forEach((r, at) => set(element.children[at + 1], { r }));
    }
    for (const { element, ends } of this.#edges.values()) {
      const [[x1, y1], [x2, y2]] = ends.map((end) => points.get(end));
      set(element, { x1, y1, x2, y2 });
    }
    set(byId("line"), { points: this.#route.map((id) => points.get(id)).join(" ") });
    this.#label(points, usual);
  }

  // Labels the most important vertices first, each on the first side where the label covers nothing.
  #label(points, radius) {
    const every = Math.ceil(this.#route.length / 30);
    const onRoute = new Set(this.#route.filter((_, at) => at % every === 0));
    const rank = (id) => {
      const { isRoot, firing } = this.#vertices.get(id);
      return 8 * this.#chosen.includes(id) + 4 * isRoot + 2 * onRoute.has(id) + firing;
    };
    const { width, height } = this.#root.getBoundingClientRect();
    const taken = [...points.values()].map(([x, y]) => [x - radius, y - radius, 2 * radius, 2 * radius]);
    const isFree = ([x, y, w, h]) =>
      x > 0 && y > 0 && x + w < width && y + h < height &&
      taken.every(([x2, y2, w2, h2]) => x + w <= x2 || x2 + w2 <= x || y + h <= y2 || y2 + h2 <= y);
    const labels = [];
    for (const id of [...points.keys()].sort((a, b) => rank(b) - rank(a))) {
      if (radius < 4 && !rank(id)) break; // until the user zooms in
      const letters = [...id];
      const text = letters.length > LABEL_LETTERS ? `${letters.slice(0, LABEL_LETTERS - 1).join("")}…` : id;
      const [[x, y], w, h] = [points.get(id), (rank(id) ? 7.4 : 6.4) * text.length, 13];
      const gap = this.#vertices.get(id).isRoot ? 12 : radius + 4;
      const sides = [[x + gap, y - h / 2], [x - gap - w, y - h / 2], [x - w / 2, y - gap - h], [x - w / 2, y + gap]];
      const side = sides.findIndex((corner) => isFree([...corner, w, h]));
      if (side < 0 && rank(id) < 4) continue;
      const [left, top] = sides[Math.max(side, 0)];
      const [anchor, offset] = side < 1 ? ["start", 0] : side === 1 ? ["end", w] : ["middle", w / 2];
      taken.push([left - 6, top, w + 12, h]);
      labels.push(svg("text", { x: left + offset, y: top + 10, "text-anchor": anchor, class: rank(id) ? "strong" : "" }, text));
    }
    byId("labels").replaceChildren(...labels);
  }
}

function flash(element) {
  element.classList.add("flash");
  for (const animation of element.getAnimations({ subtree: true })) animation.currentTime = 0;
}
