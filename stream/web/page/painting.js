// Paints the edges on a canvas, coloured by distance, in the detail that fits: as pixels while there are very many in
// view, then as lines, and with arrowheads once those are long enough.

export const BANDS = 10;
const UNREACHED = BANDS;
const HARMED = BANDS + 1;
const FAINT = 16; // added to the style of an edge that is not in the view's tree or spanner
const MAX_STROKED = 25_000;
const MAX_DOTS = 5000;
const ARROW_PIXELS = 45;

export function themeColour(name) {
  return getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();
}

// As #rrggbb, by style.
function palette() {
  const bands = Array.from({ length: BANDS }, (_, band) => themeColour(`band-${band}`));
  return [...bands, themeColour("edge"), themeColour("bad")];
}

export function bandOf(distance, farthest) {
  return distance < Infinity ? Math.min(BANDS - 1, Math.floor((BANDS * distance) / farthest)) : UNREACHED;
}

// Returns its context, which is then in the stage's pixels.
export function resetCanvas(canvas, { width, height }) {
  const ratio = Math.min(2, devicePixelRatio);
  Object.assign(canvas, { width: Math.round(width * ratio), height: Math.round(height * ratio) });
  const context = canvas.getContext("2d");
  context.scale(ratio, ratio);
  return context;
}

// Those of the listed edges, by default of all that are there, that may cross the view.
export function edgesInView(model, view, listed = null) {
  const { x, y, source, target, weight } = model;
  const [left, top] = [-view.x / view.scale, -view.y / view.scale];
  const [right, bottom] = [left + view.width / view.scale, top + view.height / view.scale];
  const found = new Int32Array(listed?.length ?? model.edgeCount);
  let count = 0;
  for (let at = 0; at < found.length; at++) {
    const edge = listed ? listed[at] : at;
    const x0 = x[source[edge]], y0 = y[source[edge]], x1 = x[target[edge]], y1 = y[target[edge]];
    const room = model.bends.size ? Math.abs(x1 - x0) + Math.abs(y1 - y0) : 0; // for its bends
    const crosses = Math.max(x0, x1) + room >= left && Math.min(x0, x1) - room <= right
      && Math.max(y0, y1) + room >= top && Math.min(y0, y1) - room <= bottom;
    if (crosses && (listed || weight[edge] < Infinity)) found[count++] = edge;
  }
  return found.subarray(0, count);
}

// `look` has `farthest`, which is null without distances; `isSpanner`; and `harmed`, a flag per vertex or null.
export function paint(canvas, model, view, look) {
  const context = resetCanvas(canvas, view);
  const edges = edgesInView(model, view);
  const styles = stylesOf(model, edges, look);
  const colours = palette();
  if (edges.length > MAX_STROKED) return paintPixels(context, model, view, edges, styles, colours);
  const width = Math.min(2.6, Math.max(1, 55 / Math.sqrt(edges.length)));
  const groups = Array.from({ length: 2 * FAINT }, () => []);
  edges.forEach((edge, at) => groups[styles[at]].push(edge));
  for (const style of [...groups.keys()].reverse().filter((it) => groups[it].length)) {
    const isFaint = style >= FAINT && (look.isSpanner || model.names.length <= MAX_DOTS);
    context.globalAlpha = isFaint ? (edges.length > 5000 ? 0.25 : 0.5) : 1;
    stroke(context, model, view, groups[style], colours[style % FAINT], style >= FAINT ? Math.max(1, width / 2) : width);
    if (model.directed && edges.length < 3000) paintArrowheads(context, model, view, groups[style]);
  }
  context.globalAlpha = 1;
  if (model.names.length <= MAX_DOTS && !model.hasPlaces) paintDots(context, model, view, look, colours);
}

function stylesOf({ source, target, distance, via, kept }, edges, { farthest, isSpanner, harmed }) {
  const styles = new Uint8Array(edges.length);
  for (let at = 0; at < edges.length; at++) {
    const from = source[edges[at]], to = target[edges[at]];
    const isInView = isSpanner ? kept[edges[at]] : farthest === null || via[from] === to || via[to] === from;
    if (harmed && harmed[from] && harmed[to]) styles[at] = HARMED;
    else if (farthest === null) styles[at] = isInView ? BANDS / 2 : UNREACHED;
    else styles[at] = bandOf(Math.max(distance[from], distance[to]), farthest);
    if (!isInView) styles[at] += FAINT;
  }
  return styles;
}

export function stroke(context, { x, y, source, target, bends }, view, edges, colour, width) {
  Object.assign(context, { strokeStyle: colour, fillStyle: colour, lineWidth: width, lineCap: width > 1.5 ? "round" : "butt" });
  context.beginPath();
  for (const edge of edges) {
    context.moveTo(x[source[edge]] * view.scale + view.x, y[source[edge]] * view.scale + view.y);
    for (const bend of bends.get(edge) ?? []) context.lineTo(bend[0] * view.scale + view.x, bend[1] * view.scale + view.y);
    context.lineTo(x[target[edge]] * view.scale + view.x, y[target[edge]] * view.scale + view.y);
  }
  context.stroke();
}

// Only on one-way edges.
function paintArrowheads(context, model, view, edges) {
  context.beginPath();
  for (const edge of edges) {
    const [from, to] = [model.source[edge], model.target[edge]];
    const line = model.lineThrough([from, to]);
    const [[x0, y0], [x1, y1]] = line.slice((line.length >> 1) - 1).map(([x, y]) => [x * view.scale + view.x, y * view.scale + view.y]);
    const length = Math.hypot(x1 - x0, y1 - y0);
    if (!length || length * (line.length - 1) < ARROW_PIXELS || model.weight[model.edgeBetween(to, from)] < Infinity) continue;
    const [x, y, dx, dy] = [(x0 + x1) / 2, (y0 + y1) / 2, (4 * (x1 - x0)) / length, (4 * (y1 - y0)) / length];
    context.moveTo(x + dx, y + dy);
    context.lineTo(x - dx - dy, y - dy + dx);
    context.lineTo(x - dx + dy, y - dy - dx);
  }
  context.fill();
}

function paintDots(context, { names, x, y, distance }, view, { farthest }, colours) {
  for (let vertex = 0; vertex < names.length; vertex++) {
    context.fillStyle = colours[farthest === null ? BANDS / 2 : bandOf(distance[vertex], farthest)];
    context.beginPath();
    context.arc(x[vertex] * view.scale + view.x, y[vertex] * view.scale + view.y, 2, 0, 7);
    context.fill();
  }
}

// A canvas takes a second to stroke a million lines, and most are then shorter than a pixel anyway.
function paintPixels(context, { x, y, source, target, bends }, view, edges, styles, colours) {
  const { width, height } = context.canvas;
  const image = context.createImageData(width, height);
  const pixels = new Uint32Array(image.data.buffer);
  const bytesOf = (colour) => Uint8Array.from([1, 3, 5], (at) => parseInt(colour.slice(at, at + 2), 16));
  const inks = colours.map((colour) => new Uint32Array(Uint8Array.of(...bytesOf(colour), 255).buffer)[0]);
  const ratio = width / view.width;
  const [scale, left, top] = [view.scale * ratio, view.x * ratio, view.y * ratio];

  function line(x0, y0, x1, y1, ink) {
    const dx = (x1 - x0) * scale, dy = (y1 - y0) * scale;
    const steps = Math.min(8192, Math.ceil(Math.max(Math.abs(dx), Math.abs(dy)))) || 1;
    for (let step = 0, px = x0 * scale + left, py = y0 * scale + top; step <= steps; step++, px += dx / steps, py += dy / steps) {
      if (px >= 0 && px < width && py >= 0 && py < height) pixels[(py | 0) * width + (px | 0)] = ink;
    }
  }

  for (let at = 0; at < edges.length; at++) {
    const edge = edges[at], ink = inks[styles[at] % FAINT];
    let x0 = x[source[edge]], y0 = y[source[edge]];
    if (bends.size) for (const bend of bends.get(edge) ?? []) line(x0, y0, (x0 = bend[0]), (y0 = bend[1]), ink);
    line(x0, y0, x[target[edge]], y[target[edge]], ink);
  }
  context.putImageData(image, 0, 0);
}
