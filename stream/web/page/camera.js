// Which part of the map is in view, and moving it by mouse, touch and keyboard.

const MARGIN = 36;
const CONTROLS = 30; // more room at the top, where the buttons are
const CLICK_PIXELS = 5; // a pointer that moves farther is dragging
const KEY_PIXELS = 60;
const KEY_MOVES = { ArrowLeft: [1, 0], ArrowRight: [-1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] };
const KEY_ZOOMS = { "+": 1.5, "=": 1.5, "-": 1 / 1.5 };

export class Camera {
  view = { x: 0, y: 0, scale: 1, width: 1, height: 1 }; // a point p is drawn at p * scale + (x, y)
  isFitted = true; // until the user moves it, it follows the graph's extent and the window's size
  #stage;
  #on;
  #bounds = null;
  #fittedScale = 1;
  #pointers = new Map();
  #travel = 0;

  // `on` has the callbacks `move`, `click` and `point`. The last two get a position on the stage.
  constructor(stage, on) {
    [this.#stage, this.#on] = [stage, on];
    new ResizeObserver(() => this.#resize()).observe(stage);
    stage.addEventListener("wheel", (event) => this.#wheel(event), { passive: false });
    stage.addEventListener("pointerdown", (event) => this.#press(event));
    stage.addEventListener("pointermove", (event) => this.#drag(event));
    stage.addEventListener("pointerup", (event) => this.#release(event));
    stage.addEventListener("pointercancel", (event) => this.#pointers.delete(event.pointerId));
    stage.addEventListener("pointerleave", () => on.point(null));
    stage.addEventListener("keydown", (event) => this.#key(event));
  }

  get centre() {
    return [this.view.width / 2, this.view.height / 2];
  }

  setBounds(bounds) {
    this.#bounds = bounds;
    if (this.isFitted) this.fit();
  }

  fit() {
    if (this.#bounds) this.show(this.#bounds);
    [this.isFitted, this.#fittedScale] = [true, this.view.scale];
  }

  show({ left, right, top, bottom }, margin = MARGIN) {
    const { width, height } = this.view;
    const room = (pixels) => Math.max(pixels - 2 * margin, pixels / 2);
    const fitting = Math.min(room(width) / (right - left), room(height - CONTROLS) / (bottom - top));
    const scale = fitting < Infinity ? fitting : this.view.scale;
    this.#set(width / 2 - (scale * (left + right)) / 2, (height + CONTROLS) / 2 - (scale * (top + bottom)) / 2, scale);
  }

  zoom(factor, [atX, atY] = this.centre) {
    const { x, y, scale } = this.view;
    const by = Math.min(Math.max(scale * factor, this.#fittedScale / 4), this.#fittedScale * 2e4) / scale;
    this.#set(atX + (x - atX) * by, atY + (y - atY) * by, scale * by);
  }

  #pan(dx, dy) {
    this.#set(this.view.x + dx, this.view.y + dy, this.view.scale);
  }

  #set(x, y, scale) {
    this.view = { ...this.view, x, y, scale };
    this.isFitted = false;
    this.#on.move();
  }

  #resize() {
    const [width, height] = [this.#stage.clientWidth || 1, this.#stage.clientHeight || 1];
    const [dx, dy] = [(width - this.view.width) / 2, (height - this.view.height) / 2];
    this.view = { ...this.view, width, height };
    if (this.isFitted) this.fit();
    else this.#pan(dx, dy);
  }

  #position({ clientX, clientY }) {
    const { left, top } = this.#stage.getBoundingClientRect();
    return [clientX - left, clientY - top];
  }

  #wheel(event) {
    event.preventDefault();
    const pixels = event.deltaY * (event.deltaMode ? 30 : event.ctrlKey ? 5 : 1); // a trackpad's pinch sets ctrlKey
    this.zoom(Math.exp(-pixels / 400), this.#position(event));
  }

  #press(event) {
    if (event.button) return;
    this.#stage.setPointerCapture(event.pointerId);
    this.#travel = this.#pointers.size ? Infinity : 0;
    this.#pointers.set(event.pointerId, this.#position(event));
  }

  #drag(event) {
    const [was, now] = [this.#pointers.get(event.pointerId), this.#position(event)];
    if (!was) return this.#on.point(now);
    this.#pointers.set(event.pointerId, now);
    this.#travel += Math.hypot(now[0] - was[0], now[1] - was[1]);
    if (this.#travel <= CLICK_PIXELS) return;
    const other = [...this.#pointers].find(([id]) => id !== event.pointerId)?.[1];
    const gap = ([x, y]) => Math.hypot(x - other[0], y - other[1]) || 1;
    if (other) this.zoom(gap(now) / gap(was), other);
    else this.#pan(now[0] - was[0], now[1] - was[1]);
  }

  #release(event) {
    if (this.#pointers.delete(event.pointerId) && this.#travel <= CLICK_PIXELS) this.#on.click(this.#position(event));
  }

  #key(event) {
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    const pixels = event.shiftKey ? KEY_PIXELS / 6 : KEY_PIXELS;
    if (event.key in KEY_MOVES) this.#pan(...KEY_MOVES[event.key].map((sign) => sign * pixels));
    else if (event.key in KEY_ZOOMS) this.zoom(KEY_ZOOMS[event.key]);
    else if (event.key === "0") this.fit();
    else return;
    event.preventDefault();
    this.#on.point(this.centre, Infinity);
  }
}
