// The page's copy of a graph and of one view's rows, in typed arrays. `stream/web/steps.py` makes what it applies.
// A vertex keeps its slot once it has one, so it stays on the map after it has lost its last edge.

const KEY_BASE = 2 ** 26;

function decoded(Type, text = "") {
  if (Uint8Array.fromBase64) return new Type(Uint8Array.fromBase64(text).buffer);
  const characters = atob(text);
  const bytes = new Uint8Array(characters.length);
  for (let at = 0; at < bytes.length; at++) bytes[at] = characters.charCodeAt(at);
  return new Type(bytes.buffer);
}

function grown(array, size, filler = 0) {
  if (array.length >= size) return array;
  const larger = new array.constructor(Math.max(size, 2 * array.length)).fill(filler, array.length);
  larger.set(array);
  return larger;
}

export class Model {
  names = [];
  slots = new Map();
  x = new Float32Array(); // NaN without a place
  y = new Float32Array();
  distance = new Float32Array();
  via = new Int32Array();
  degree = new Int32Array();

  edgeCount = 0; // with those that have been removed
  source = new Int32Array();
  target = new Int32Array();
  weight = new Float32Array(); // infinite once it is removed
  kept = new Uint8Array(); // by a spanner
  bends = new Map(); // by edge, the points between its ends
  removedAt = new Map(); // by edge

  changed = { edges: [], vertices: [] }; // for the caller to take
  shapeVersion = 0; // rises whenever an edge comes or goes
  hasPlaces = false;
  #edges = new Map();
  #slotOfNumber = new Int32Array();
  #numberOfSlot = new Int32Array();

  constructor(directed) {
    this.directed = directed;
  }

  edgeBetween(source, target) {
    return this.#edges.get(this.#key(source, target));
  }

  #key(source, target) {
    return this.directed || source < target ? source * KEY_BASE + target : target * KEY_BASE + source;
  }

  clearRows() {
    this.distance.fill(Infinity);
    this.via.fill(-1);
    this.kept.fill(0);
  }

  // Returns their slots.
  addVertices({ names, places }) {
    const points = decoded(Float32Array, places);
    this.hasPlaces ||= places !== undefined;
    this.#reserve(this.names.length + names.length);
    return names.map((name, at) => {
      if (name === null) return -1; // it has come and gone since the last step
      let slot = this.slots.get(name);
      if (slot === undefined) this.slots.set(name, (slot = this.names.push(name) - 1));
      if (!Number.isNaN(points[2 * at] ?? NaN)) [this.x[slot], this.y[slot]] = [points[2 * at], -points[2 * at + 1]];
      return slot;
    });
  }

  #reserve(size) {
    [this.x, this.y] = [grown(this.x, size, NaN), grown(this.y, size, NaN)];
    this.distance = grown(this.distance, size, Infinity);
    [this.via, this.#numberOfSlot] = [grown(this.via, size, -1), grown(this.#numberOfSlot, size, -1)];
    this.degree = grown(this.degree, size);
  }

  apply(step) {
    this.#renumber(decoded(Int32Array, step.numbers), this.addVertices(step));
    this.#eachPair(step.ends, step.weights, (source, target, weight) => this.#setEdge(source, target, weight));
    this.#eachPair(step.keptEnds, step.keptWeights, (source, target, weight) => {
      const edge = this.edgeBetween(source, target);
      if (edge !== undefined) this.kept[edge] = weight < Infinity;
    });
    this.#setBends(step);
    const [rows, vias] = [step.rows, step.vias].map((text) => decoded(Int32Array, text));
    const distances = decoded(Float32Array, step.distances);
    for (let at = 0; at < rows.length; at++) {
      const slot = this.#slot(rows[at]);
      if (slot < 0) continue;
      this.changed.vertices.push(slot);
      this.distance[slot] = distances[at];
      this.via[slot] = this.#slot(vias[at]);
    }
  }

  #slot(number) {
    return this.#slotOfNumber[number] ?? -1;
  }

  // A number is given out anew only once its vertex has no edge, so what the old pairing had is gone.
  #renumber(numbers, slots) {
    this.#slotOfNumber = grown(this.#slotOfNumber, (numbers.at(-1) ?? 0) + 1, -1);
    const emptied = new Set();
    numbers.forEach((number, at) => {
      if (slots[at] < 0 || this.#slotOfNumber[number] === slots[at]) return;
      for (const slot of [this.#slotOfNumber[number], slots[at]]) {
        if (slot < 0 || this.#numberOfSlot[slot] < 0) continue;
        this.#slotOfNumber[this.#numberOfSlot[slot]] = -1;
        [this.#numberOfSlot[slot], this.distance[slot], this.via[slot]] = [-1, Infinity, -1];
        emptied.add(slot);
      }
      [this.#slotOfNumber[number], this.#numberOfSlot[slots[at]]] = [slots[at], number];
    });
    for (let edge = 0; emptied.size && edge < this.edgeCount; edge++) {
      const [source, target] = [this.source[edge], this.target[edge]];
      if (emptied.has(source) || emptied.has(target)) this.#setEdge(source, target, Infinity);
    }
  }

  #eachPair(endsText, weightsText, take) {
    const [ends, weights] = [decoded(Int32Array, endsText), decoded(Float32Array, weightsText)];
    for (let at = 0; at < weights.length; at++) {
      const source = this.#slot(ends[2 * at]);
      const target = this.#slot(ends[2 * at + 1]);
      if (source >= 0 && target >= 0) take(source, target, weights[at]);
    }
  }

  #setEdge(source, target, weight) {
    const edge = this.edgeBetween(source, target) ?? (weight < Infinity ? this.#addEdge(source, target) : null);
    if (edge === null || this.weight[edge] === weight) return;
    const growth = (weight < Infinity) - (this.weight[edge] < Infinity);
    this.degree[source] += growth;
    this.degree[target] += growth;
    this.shapeVersion += growth !== 0;
    if (growth < 0) this.kept[edge] = 0;
    if (growth < 0) this.removedAt.set(edge, Date.now());
    else if (this.removedAt.size) this.removedAt.delete(edge);
    this.weight[edge] = weight;
    this.changed.edges.push(edge);
  }

  #addEdge(source, target) {
    const edge = this.edgeCount++;
    if (edge === this.source.length) {
      for (const column of ["source", "target", "weight", "kept"]) this[column] = grown(this[column], edge + 1);
    }
    this.source[edge] = source;
    this.target[edge] = target;
    this.weight[edge] = Infinity;
    this.#edges.set(this.#key(source, target), edge);
    return edge;
  }

  #setBends(step) {
    const [ends, stops] = [step.bentEnds, step.bendStops].map((text) => decoded(Int32Array, text));
    const points = decoded(Float32Array, step.bends);
    stops.forEach((stop, at) => {
      const source = this.#slot(ends[2 * at]);
      const edge = this.edgeBetween(source, this.#slot(ends[2 * at + 1]));
      if (edge === undefined) return;
      const line = [];
      for (let point = stops[at - 1] ?? 0; point < stop; point++) line.push([points[2 * point], -points[2 * point + 1]]);
      this.bends.set(edge, source === this.source[edge] ? line : line.reverse());
    });
  }

  // The points of a path of slots, along its edges' bends.
  lineThrough(path) {
    return path.flatMap((slot, at) => {
      const edge = this.edgeBetween(slot, path[at + 1]);
      const bends = this.bends.get(edge) ?? [];
      return [[this.x[slot], this.y[slot]], ...(this.source[edge] === slot ? bends : bends.toReversed())];
    });
  }
}
