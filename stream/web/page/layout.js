// Places the vertices that have no coordinates, so that distance on the page follows hops in the graph.
// This is stress minimisation, one pair of vertices at a time, in ever smaller steps. Vertices that already have a
// position keep it.

const ROUNDS = 25;
const LONG_ROUTE = 30;
const TURN_HOPS = 5;

// `before` maps the vertices that were drawn last to their places. Returns such a map for the scene.
export function place({ vertices, edges, route }, before) {
  const given = vertices.some((vertex) => vertex.at);
  const snake = snakeLayout(given || !(route?.path.length > LONG_ROUTE) ? [] : route.path);
  const mostlyPlaced = 2 * vertices.filter(({ id }) => before.has(id)).length > vertices.length;
  const keep = given || (mostlyPlaced && [...snake].every(([id, at]) => String(before.get(id)) === String(at)));
  const places = vertices.map(({ id, at }) => (at ? [at[0], -at[1]] : (snake.get(id) ?? (keep ? before.get(id) : null))));
  const free = places.map((place) => !place);
  if (free.includes(true)) {
    const hops = allHops(vertices.length, edges);
    const unit = usualLength(places, edges);
    const random = seededRandom();
    const [x, y] = places.find(Boolean) ?? [0, 0];
    places.forEach((place, at) => (places[at] = place ?? [x + unit * random(), y + unit * random()]));
    relax(places, free, hops, unit, snake.size ? TURN_HOPS : Infinity, random);
    if (!free.includes(false)) rotateToLandscape(places);
  }
  return new Map(vertices.map(({ id }, at) => [id, places[at]]));
}

// A long route would be one thin line, so it is laid out in rows that snake across the page.
function snakeLayout(path) {
  const across = Math.ceil(Math.sqrt(1.3 * TURN_HOPS * path.length));
  return new Map(
    path.map((id, at) => {
      const [row, step] = [Math.floor(at / (across + TURN_HOPS)), at % (across + TURN_HOPS)];
      const x = Math.min(step, across);
      return [id, [row % 2 ? across - x : x, row * TURN_HOPS + step - x]];
    }),
  );
}

// Parts that are not connected are put a little farther apart than anything else.
function allHops(count, edges) {
  const neighbours = Array.from({ length: count }, () => []);
  for (const [source, target] of edges) {
    neighbours[source].push(target);
    neighbours[target].push(source);
  }
  let most = 1;
  const hops = neighbours.map((_, start) => {
    const row = new Int32Array(count).fill(-1);
    const queue = [start];
    row[start] = 0;
    for (const vertex of queue) {
      for (const next of neighbours[vertex]) {
        if (row[next] >= 0) continue;
        most = Math.max(most, (row[next] = row[vertex] + 1));
        queue.push(next);
      }
    }
    return row;
  });
  return hops.map((row) => row.map((value) => (value < 0 ? Math.ceil(most / 2) + 1 : value)));
}

export function usualLength(places, edges) {
  const lengths = edges
    .filter(([source, target]) => places[source] && places[target])
    .map(([source, target]) => Math.hypot(places[source][0] - places[target][0], places[source][1] - places[target][1]))
    .sort((a, b) => a - b);
  return lengths[lengths.length >> 1] || 1;
}

// Only vertices within `reach` hops act on each other.
function relax(places, free, hops, unit, reach, random) {
  const pairs = [];
  let most = 1;
  for (let first = 0; first < places.length; first++) {
    for (let second = 0; second < first; second++) {
      if (!(free[first] || free[second]) || hops[first][second] > reach) continue;
      pairs.push([first, second]);
      most = Math.max(most, hops[first][second]);
    }
  }
  for (let at = pairs.length - 1; at > 0; at--) {
    const other = Math.floor(random() * (at + 1));
    [pairs[at], pairs[other]] = [pairs[other], pairs[at]];
  }
  for (let round = 0; round < ROUNDS; round++) {
    const step = most ** 2 * (0.05 / most ** 2) ** (round / (ROUNDS - 1));
    for (const [first, second] of pairs) {
      const [a, b, wanted] = [places[first], places[second], hops[first][second]];
      const [dx, dy] = [a[0] - b[0], a[1] - b[1]];
      const length = Math.sqrt(dx * dx + dy * dy) || unit * 1e-9;
      const move = (Math.min(1, step / wanted ** 2) * (length - wanted * unit)) / length / (free[first] + free[second]);
      if (free[first]) places[first] = [a[0] - move * dx, a[1] - move * dy];
      if (free[second]) places[second] = [b[0] + move * dx, b[1] + move * dy];
    }
  }
}

// Rotates the layout so that its longest axis is horizontal.
function rotateToLandscape(places) {
  const mean = (of) => places.reduce((sum, place) => sum + of(place), 0) / places.length;
  const [x0, y0] = [mean(([x]) => x), mean(([, y]) => y)];
  const angle = Math.atan2(2 * mean(([x, y]) => (x - x0) * (y - y0)), mean(([x, y]) => (x - x0) ** 2 - (y - y0) ** 2)) / 2;
  const [cos, sin] = [Math.cos(angle), Math.sin(angle)];
  places.forEach(([x, y], at) => (places[at] = [x * cos + y * sin, y * cos - x * sin]));
}

// A random generator with a fixed seed, so that a graph looks the same on each visit.
function seededRandom() {
  let state = 1;
  return () => (state = (state * 48271) % 2147483647) / 2147483647;
}
