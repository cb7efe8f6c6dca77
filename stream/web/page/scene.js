// Takes the worker's scenes into the model, and shows the chosen route and failure on the map and beside it.

import { byId } from "./dom.js";
import { askWhatIf } from "./failure.js";
import { layOut } from "./layout.js";
import { GraphMap } from "./map.js";
import { Model } from "./model.js";
import { showFailure, showLegend, showRoute, showSize, showTrips } from "./panels.js";
import { distancesFrom } from "./search.js";

const SAMPLE = 2000;
const SUGGESTIONS = 20;

export class Scene {
  #map;
  #on;
  #model = new Model(false);
  #choice = {};
  #view = {};
  #answer = null;
  #position = null; // in the worker's recent changes
  #rowsOf = null; // the view whose rows the model has
  #firstCount = 0; // of the model's vertices, when it was new
  #farthest = null;
  #failure = null;
  #bringsIntoView = false;

  // Both get names, and whether the click was on the map.
  constructor(onVertex, onLink) {
    this.#on = { vertex: onVertex, link: onLink };
    this.#map = new GraphMap(({ vertex, edge }) => {
      const { names, source, target } = this.#model;
      if (edge === undefined) onVertex(names[vertex], true);
      else onLink(names[source[edge]], names[target[edge]], true);
    });
    byId("mode").addEventListener("change", ({ target }) => (this.#map.picksLinks = target.value === "failure"));
  }

  choose(choice, view, bringsIntoView) {
    if (choice.graph !== this.#choice.graph) {
      [this.#model, this.#position, this.#answer] = [new Model(false), null, null];
      this.#draw(true);
      showSize(null);
      showRoute(null, "");
    }
    const isOtherView = JSON.stringify(view) !== JSON.stringify(this.#view);
    if (isOtherView || !view.byVertex) this.#farthest = null;
    [this.#choice, this.#view, this.#bringsIntoView, this.#failure] = [choice, view, bringsIntoView, null];
    showFailure(null);
    if (!isOtherView) return;
    // The new view may have failed, and the old one's rows must not pass for its own.
    this.#model.clearRows();
    [this.#rowsOf, this.#answer] = [null, this.#answer && { ...this.#answer, route: null }];
    showRoute(null, "");
    this.#draw();
  }

  // What the worker need not send again. A model that is mostly vertices or edges which have gone is replaced.
  known() {
    const hasOutgrown = this.#model.names.length > 2 * Math.max(this.#answer?.size.vertices, this.#firstCount) + 500;
    const isCrowded = hasOutgrown || this.#model.edgeCount > 3 * this.#answer?.size.edges + 5000;
    return isCrowded ? {} : { position: this.#position, has_rows: this.#rowsOf === this.#choice.view && 1 };
  }

  // Returns how many milliseconds a scene costs the browser.
  take(answer) {
    const [began, before] = [performance.now(), this.#model];
    const isNew = answer.isFirst || !answer.whole;
    const model = (this.#model = isNew ? new Model(answer.directed) : before);
    if (answer.hasAllRows || this.#rowsOf !== this.#choice.view) model.clearRows();
    for (const step of answer.steps) model.apply(step);
    if (isNew || answer.hasAllRows) model.changed = { edges: [], vertices: [] };
    if (answer.whole) model.addVertices(answer.marks);
    if (isNew) this.#firstCount = model.names.length;
    if (isNew) carryOver(before, model, answer.whole || !this.#bringsIntoView);
    [this.#answer, this.#position, this.#rowsOf] = [answer, answer.position, this.#choice.view];

    const route = this.#slots(answer.route?.path ?? []);
    const hasMoved = layOut(model, answer.whole ? [] : route);
    this.#colour();
    this.#draw(hasMoved || !before.names.length || (!answer.whole && this.#bringsIntoView));
    if (this.#bringsIntoView && answer.whole) this.#map.bringIntoView(route.length ? route : this.#chosen());
    this.#bringsIntoView = false;
    showSize(answer, model);
    showRoute(answer.route, this.#hint(), this.#on);
    showTrips(answer.trips);
    return performance.now() - began + this.#map.drawMs;
  }

  #slots(names) {
    return names.map((name) => this.#model.slots.get(name)).filter((slot) => slot !== undefined);
  }

  #chosen() {
    return this.#slots([this.#choice.vertex, this.#choice.source, this.#choice.target]);
  }

  // A tree has its own distances. A view of pairs is coloured from the chosen source.
  #colour() {
    const [model, view] = [this.#model, this.#view];
    const [source] = this.#answer.whole && !view.byVertex && view.kind !== "spanner" ? this.#slots([this.#choice.source]) : [];
    if (source !== undefined && (this.#farthest === null || model.changed.edges.length || this.#answer.isFirst)) {
      const { distance, via } = distancesFrom(model, source, { hops: view.hops });
      model.distance.set(distance);
      model.via.set(via);
    }
    const wanted = view.byVertex || source !== undefined ? (view.radius || usualFarthest(model)) : null;
    if (!(Math.abs(this.#farthest / wanted - 1) < 0.25)) this.#farthest = wanted; // so that colours do not flicker
    showLegend(this.#farthest, view);
  }

  #draw(refits = false) {
    const failure = this.#failure ?? { failed: [], detour: [], harmed: [] };
    const harmed = failure.harmed.length ? new Uint8Array(this.#model.names.length) : null;
    for (const slot of this.#slots(failure.harmed)) harmed[slot] = 1;
    const look = { farthest: this.#farthest, isSpanner: this.#view.kind === "spanner", harmed };
    const marks = {
      route: this.#slots(this.#answer?.route?.path ?? []),
      failed: this.#slots(failure.failed),
      detour: this.#slots(failure.detour),
      chosen: this.#chosen(),
      firing: this.#slots(this.#answer?.marks.names ?? []),
    };
    this.#map.show(this.#model, look, marks, refits);
  }

  async tryFailure(signal) {
    const { graph, fail_source: source, fail_target: target } = this.#choice;
    if (!source || !target) return;
    showFailure({ failed: [source, target], note: "Asking…" });
    const { whole, route } = this.#answer;
    const shown = { graph, view: this.#view, model: this.#model, whole, choice: this.#choice, path: route?.path ?? [] };
    const failure = await askWhatIf(shown, [source, target], signal);
    if (signal.aborted) return;
    showFailure((this.#failure = failure));
    this.#draw();
  }

  #hint() {
    const [{ absent, refusal }, { vertex, source, target }] = [this.#answer, this.#choice];
    if (refusal) return refusal;
    if (absent.length) return `“${absent[0]}” has no edge in this graph.`;
    if (vertex) return this.#view.radius == null ? "Unreachable." : "Not within the radius.";
    if (source && target) return "Unreachable.";
    if (source) return "Now click where to go.";
    return "Click two places for the route between them, or a link to see what its failure would do.";
  }

  // A name may be typed in any letter case.
  matchName(text) {
    const [{ names, slots }, wanted] = [this.#model, text.trim().toLowerCase()];
    const close = slots.has(text) || !wanted ? [] : names.filter((name) => name.toLowerCase() === wanted);
    return close.length === 1 ? close[0] : text;
  }

  suggestions(text) {
    const [found, start] = [[], text.trim().toLowerCase()];
    for (const name of this.#model.names) {
      if (name.toLowerCase().startsWith(start) && found.push(name) === SUGGESTIONS) break;
    }
    return found.sort();
  }
}

// From a model that has been replaced: the layout, and which distances have changed.
function carryOver(before, model, keepsPlaces) {
  model.names.forEach((name, slot) => {
    const was = before.slots.get(name);
    if (was === undefined || !keepsPlaces) return;
    if (!model.hasPlaces) [model.x[slot], model.y[slot]] = [before.x[was], before.y[was]];
    if (before.distance[was] !== model.distance[slot]) model.changed.vertices.push(slot);
  });
}

// The top of the colour scale, a round number. On a large graph a few far vertices must not squeeze the rest.
function usualFarthest({ names, distance }) {
  const sample = [];
  for (let slot = 0; slot < names.length; slot += Math.ceil(names.length / SAMPLE)) {
    if (distance[slot] < Infinity) sample.push(distance[slot]);
  }
  const far = sample.sort((a, b) => a - b)[Math.ceil(0.98 * (sample.length - 1))] || 1;
  const unit = 10 ** Math.floor(Math.log10(far)) / 2;
  return Math.ceil(far / unit) * unit;
}
