// The workbench's picture: zooming and panning it, and turning the pointer's movements into a tool's gestures.
import { drawMarks } from "./marks.js";
import { distance, fitted, paint, toImage, toScreen } from "./painting.js";
import { TOOLS } from "./tools.js";

const MAX_ZOOM = 40;
const MIN_ZOOM = 0.5; // of the zoom that fits the whole image
const WHEEL_DOUBLING_PX = 350;
const WHEEL_LINE_PX = 30;
const DRAG_PX = 4; // a pointer that moves less has clicked
const GRAB_PX = { mouse: 7, pen: 9, touch: 16 };

export class Stage {
  field = null;
  picture = null;
  radius = 8;
  showsMasks = true;
  filter = "none";
  isPanning = false; // while the space bar is down
  selected = null;
  #tool = "move";
  #view = { zoom: 1, x: 0, y: 0 };
  #fits = true;
  #pointers = new Map();
  #press = null; // where the pointer went down, and on which handle
  #gesture = null;
  #preview = null;
  #hover = null;
  #frame = null;

  // `onChange` is called when the view or the selection has changed, and `onDrawn` with each finished change.
  constructor(element, onChange, onDrawn) {
    Object.assign(this, {
      element,
      onChange,
      onDrawn,
      canvas: element.querySelector("canvas"),
      svg: element.querySelector("svg"),
    });
    new ResizeObserver(() => (this.#fits ? this.fit() : this.redraw())).observe(element);
    element.onpointerdown = (event) => this.#down(event);
    element.onpointermove = (event) => this.#move(event);
    element.onpointerup = (event) => this.#up(event);
    element.onpointercancel = (event) => this.#pointers.delete(event.pointerId) && this.cancel();
    element.onpointerleave = () => {
      this.#hover = null;
      this.#drawMarks();
    };
    element.oncontextmenu = (event) => event.preventDefault();
    element.addEventListener("wheel", (event) => this.#wheel(event), { passive: false });
  }

  get zoom() {
    return this.#view.zoom;
  }

  get tool() {
    return this.#tool;
  }

  set tool(name) {
    this.#tool = this.element.dataset.tool = name;
    this.cancel();
  }

  fit() {
    const { clientWidth, clientHeight } = this.element;
    if (this.field?.info && clientWidth) this.#look(fitted(this.field.info, clientWidth, clientHeight));
    this.#fits = true;
  }

  zoomBy(factor, [x, y] = [this.element.clientWidth / 2, this.element.clientHeight / 2]) {
    const least = Math.min(
      1,
      MIN_ZOOM * fitted(this.field.info, this.element.clientWidth, this.element.clientHeight).zoom,
    );
    const zoom = Math.min(Math.max(this.zoom * factor, least), MAX_ZOOM);
    const grown = zoom / this.zoom;
    this.#look({ zoom, x: x - (x - this.#view.x) * grown, y: y - (y - this.#view.y) * grown });
  }

  panBy(dx, dy) {
    this.#look({ zoom: this.zoom, x: this.#view.x + dx, y: this.#view.y + dy });
  }

  // Drops a gesture or a selection, and says whether there was one.
  cancel() {
    const wasBusy = Boolean(this.#gesture || this.selected);
    this.#press = this.#gesture = this.#preview = this.selected = null;
    this.#drawMarks();
    this.onChange();
    return wasBusy;
  }

  deleteSelected() {
    const removal = this.#handles(this.field.drawn).find(({ key }) => key === this.selected)?.removal;
    this.cancel();
    if (removal) this.onDrawn(removal);
  }

  redraw() {
    this.#drawMarks();
    this.#frame ??= requestAnimationFrame(() => {
      this.#frame = null;
      const [{ clientWidth, clientHeight }, { info, found }] = [this.element, this.field ?? {}];
      if (!info || !clientWidth) return;
      Object.assign(this.canvas, { width: clientWidth * devicePixelRatio, height: clientHeight * devicePixelRatio });
      const masks = this.showsMasks ? found.masks : [];
      paint(this.canvas, this.#view, devicePixelRatio, { ...info, picture: this.picture, masks, filter: this.filter });
    });
  }

  // The middle of the frame always stays on the image, so that the image cannot be lost.
  #look({ zoom, x, y }) {
    const within = (start, size, frame) => Math.min(Math.max(start, frame / 2 - size * zoom), frame / 2);
    const [{ width, height }, { clientWidth, clientHeight }] = [this.field.info, this.element];
    [this.#view, this.#fits] = [{ zoom, x: within(x, width, clientWidth), y: within(y, height, clientHeight) }, false];
    this.redraw();
    this.onChange();
  }

  #handles(drawn) {
    return (TOOLS[this.tool].handles?.(drawn, this.field.info) ?? []).map((handle, index) => ({
      ...handle,
      key: index + 1,
    }));
  }

  #drawMarks() {
    if (!this.field?.info) return this.svg.replaceChildren();
    const { info, error } = this.field;
    const [drawn, { hasRadius }] = [{ ...this.field.drawn, ...this.#preview }, TOOLS[this.tool]];
    const brush = hasRadius && this.#hover && { point: this.#hover, radius: this.radius };
    const found = this.showsMasks ? this.field.found : {};
    // A finished stroke shows in the outline. Until then, and if that is refused, it shows as itself.
    const strokes = hasRadius && (this.#preview || this.field.state === "busy" || error);
    const handles = this.#gesture?.anchor ? [{ point: this.#gesture.anchor }] : this.#handles(drawn);
    drawMarks(this.svg, this.#view, { drawn, info, found, strokes, handles, selected: this.selected, brush });
  }

  #onScreen({ clientX, clientY }) {
    const { left, top } = this.element.getBoundingClientRect();
    return [clientX - left, clientY - top];
  }

  // To a tenth of a pixel, and inside the image. A region is bounded by the pixels' edges, and all else by their centres.
  #inImage(spot) {
    const [{ width, height }, beyond] = [this.field.info, this.tool === "roi" ? 0.5 : 0];
    const within = (value, size) => Math.round(10 * Math.min(Math.max(value, -beyond), size - 1 + beyond)) / 10 + 0;
    const [x, y] = toImage(this.#view, spot);
    return [within(x, width), within(y, height)];
  }

  #handleAt(spot, { pointerType }) {
    const away = (handle) => distance(toScreen(this.#view, handle.point), spot);
    const near = this.#handles(this.field.drawn).filter(
      (handle) => away(handle) <= (GRAB_PX[pointerType] ?? GRAB_PX.mouse),
    );
    return near.sort((a, b) => away(a) - away(b))[0];
  }

  #begin(spot) {
    return TOOLS[this.tool].begin(this.#inImage(spot), this.field.drawn, this.radius);
  }

  #down(event) {
    if (!this.field?.info) return;
    const spot = this.#onScreen(event);
    this.element.setPointerCapture(event.pointerId);
    this.#pointers.set(event.pointerId, spot);
    if (this.#pointers.size > 1) return this.#press?.isSecond ? (this.#press = null) : this.cancel();
    if (event.button !== 0 || this.isPanning || !TOOLS[this.tool].begin) return;
    const isSecond = Boolean(this.#gesture);
    const handle = isSecond ? null : this.#handleAt(spot, event);
    this.#press = { spot, handle, isSecond, hasDragged: false };
    this.#gesture ??= handle ?? this.#begin(spot);
    if (!handle) this.#show(spot);
  }

  #move(event) {
    if (!this.field?.info) return;
    const [spot, before] = [this.#onScreen(event), this.#pointers.get(event.pointerId)];
    const other = [...this.#pointers].find(([id]) => id !== event.pointerId)?.[1];
    if (before) this.#pointers.set(event.pointerId, spot);
    if (before && !this.#press) {
      const share = other ? 0.5 : 1;
      if (other)
        this.zoomBy(distance(spot, other) / (distance(before, other) || 1), [
          (spot[0] + other[0]) / 2,
          (spot[1] + other[1]) / 2,
        ]);
      return this.panBy(share * (spot[0] - before[0]), share * (spot[1] - before[1]));
    }
    if (this.#press && distance(this.#press.spot, spot) > DRAG_PX) this.#press.hasDragged = true;
    this.#hover = this.#inImage(spot);
    this.element.classList.toggle("on-handle", !this.#gesture && Boolean(this.#handleAt(spot, event)));
    if (this.#gesture && (!this.#press?.handle || this.#press.hasDragged)) this.#show(spot);
    else this.#drawMarks();
  }

  #up(event) {
    this.#pointers.delete(event.pointerId);
    const [press, spot] = [this.#press, this.#onScreen(event)];
    if (!press) return;
    this.#press = null;
    const isClick = !press.hasDragged && !press.isSecond;
    if (isClick && press.handle && !TOOLS[this.tool].clicksThroughHandles) {
      [this.#gesture, this.selected] = [null, press.handle.key];
      this.#drawMarks();
      return this.onChange();
    }
    if (isClick && press.handle) this.#gesture = this.#begin(press.spot);
    if (isClick && this.#gesture.twoPoints) {
      this.#gesture.anchor = this.#inImage(press.spot);
      return this.#show(spot);
    }
    const change = this.#gesture.at(this.#inImage(spot));
    this.cancel();
    if (change) this.onDrawn(change);
  }

  // The gesture as it would end here.
  #show(spot) {
    this.#preview = this.#gesture.at(this.#inImage(spot)) ?? null;
    this.#drawMarks();
  }

  #wheel(event) {
    event.preventDefault();
    const pixels = event.deltaY * (event.deltaMode ? WHEEL_LINE_PX : 1);
    if (this.field?.info) this.zoomBy(2 ** (-pixels / WHEEL_DOUBLING_PX), this.#onScreen(event));
  }
}
