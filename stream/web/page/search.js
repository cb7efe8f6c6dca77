// Searches on the page's copy of the graph, which cost the worker nothing.

const cache = new WeakMap();

// The edges at vertex v are `edges[starts[v]]` up to `edges[starts[v + 1]]`, whatever their direction.
export function adjacency(model) {
  const version = `${model.shapeVersion}/${model.names.length}`;
  if (cache.get(model)?.version === version) return cache.get(model);
  const starts = new Int32Array(model.names.length + 1);
  for (let vertex = 0; vertex < model.names.length; vertex++) starts[vertex + 1] = starts[vertex] + model.degree[vertex];
  const [edges, next] = [new Int32Array(starts.at(-1)), starts.slice()];
  for (let edge = 0; edge < model.edgeCount; edge++) {
    if (model.weight[edge] < Infinity) edges[next[model.source[edge]]++] = edges[next[model.target[edge]]++] = edge;
  }
  cache.set(model, { version, starts, edges });
  return cache.get(model);
}

export function neighbours(model, vertex) {
  const { starts, edges } = adjacency(model);
  return edges.slice(starts[vertex], starts[vertex + 1]).map((edge) => model.source[edge] + model.target[edge] - vertex);
}

// Dijkstra's algorithm. `without` is a set of edges.
export function distancesFrom(model, start, { hops = false, eitherWay = false, without = null } = {}) {
  const { starts, edges } = adjacency(model);
  const distance = new Float64Array(model.names.length).fill(Infinity);
  const via = new Int32Array(model.names.length).fill(-1);
  const heap = new Heap();
  heap.push((distance[start] = 0), start);
  while (heap.size) {
    const length = heap.least;
    const vertex = heap.pop();
    for (let at = starts[vertex]; at < starts[vertex + 1] && length === distance[vertex]; at++) {
      const edge = edges[at];
      if ((model.directed && !eitherWay && model.source[edge] !== vertex) || without?.has(edge)) continue;
      const other = model.source[edge] + model.target[edge] - vertex;
      const longer = length + (hops ? 1 : model.weight[edge]);
      if (longer >= distance[other]) continue;
      via[other] = vertex;
      heap.push((distance[other] = longer), other);
    }
  }
  return { distance, via };
}

class Heap {
  #keys = [];
  #values = [];

  get size() {
    return this.#keys.length;
  }

  get least() {
    return this.#keys[0];
  }

  push(key, value) {
    let at = this.size;
    for (let parent; at && this.#keys[(parent = (at - 1) >> 1)] > key; at = parent) this.#move(parent, at);
    this.#keys[at] = key;
    this.#values[at] = value;
  }

  pop() {
    const [top, key, value] = [this.#values[0], this.#keys.pop(), this.#values.pop()];
    let at = 0;
    for (let child; (child = 2 * at + 1) < this.size; at = child) {
      if (this.#keys[child + 1] < this.#keys[child]) child++;
      if (this.#keys[child] >= key) break;
      this.#move(child, at);
    }
    if (this.size) [this.#keys[at], this.#values[at]] = [key, value];
    return top;
  }

  #move(from, to) {
    this.#keys[to] = this.#keys[from];
    this.#values[to] = this.#values[from];
  }
}
