// A map that the reader can zoom, drag and point at.

const MOST_ZOOM = 256;
/** Milliseconds of rest after a movement before the map is drawn afresh. Until then, the last picture is moved. */
const SETTLE = 120;

class MapView {
  constructor(root, data, listing) {
    Object.assign(this, { root, data, listing, zoom: 1, picked: -1, pending: 0 });
    this.centre = data.size.map((units) => units / 2);
    this.frame = root.querySelector(".frame");
    this.canvas = root.querySelector("canvas");
    this.tip = element("dl", { className: "tip", hidden: true });
    this.frame.append(this.tip, this.buttons());
    this.listen();
    if (listing && !data.surface) {
      listing.onPick = (row) => this.pick(row);
      listing.root.classList.add("mapped");
    }
    this.fitFrame();
    // Each map is drawn in a task of its own, so that the page answers meanwhile.
    this.drawSoon(0);
    new ResizeObserver(() => this.frame.clientWidth !== this.width && (this.fitFrame(), this.drawSoon(SETTLE))).observe(root);
  }

  unpackLayers() {
    const { data } = this;
    const [rows, x, y, symbols, classes] = [data.rows, data.x, data.y, data.symbols, data.classes ?? ""].map(unpack);
    this.points = { rows, x, y, symbols, classes, styles: data.styles, scale: data.scale };
    this.pointOfRow = new Int32Array(rows.at(-1) + 1).fill(-1);
    rows.forEach((row, point) => (this.pointOfRow[row] = point));
    const ends = (packed) => Int32Array.from(unpack(packed), (row) => this.pointOfRow[row]);
    this.lines = data.lines.map(({ style, from, to }) => ({ style, from: ends(from), to: ends(to) }));
    const inUnits = ({ packed, decimals }) => unpack(packed).map((units) => units / 10 ** decimals);
    this.surface = data.surface && { ...data.surface, values: inUnits(data.surface) };
  }

  fitFrame() {
    const [across, up] = this.data.size;
    this.width = this.frame.clientWidth || 600;
    this.height = Math.round(Math.max(260, Math.min((this.width * up) / across + 30, 1.2 * this.width, 600)));
    this.canvas.style.aspectRatio = `${this.width} / ${this.height}`;
  }

  view() {
    const { width, height, centre, data } = this;
    const scale = this.zoom * Math.min((width - 70) / data.size[0], (height - 60) / data.size[1]);
    return { width, height, scale, left: centre[0] - width / 2 / scale, top: centre[1] + height / 2 / scale };
  }

  drawSoon(delay) {
    clearTimeout(this.pending);
    this.pending = setTimeout(() => this.draw(), delay);
  }

  /** Draws now what was waiting to be drawn. */
  finish() {
    if (this.pending) this.draw();
  }

  draw() {
    clearTimeout(this.pending);
    this.pending = 0;
    if (!this.points) this.unpackLayers();
    const { canvas, data, points } = this, view = (this.drawnView = this.view());
    // Twice the screen's pixels at least, since the same picture goes to the printer.
    const density = Math.max(2, Math.round(devicePixelRatio));
    [canvas.width, canvas.height, canvas.style.transform] = [view.width * density, view.height * density, ""];
    const pen = canvas.getContext("2d", { willReadFrequently: true });
    pen.scale(density, density);
    pen.fillStyle = "#f7f9fa";
    pen.fillRect(0, 0, view.width, view.height);
    if (this.surface) drawSurface(pen, view, this.surface);
    drawGraticule(pen, view, data.graticule);
    this.lines.forEach((lines) => drawLines(pen, view, points, lines, density));
    this.inside = pointsInView(view, points);
    drawPoints(pen, view, points, this.inside);
    if (this.listing && !this.surface && this.inside.length <= LABELLED) {
      labelPoints(pen, view, points, this.inside, (point) => this.listing.columns[0].values[points.rows[point]] ?? "");
    }
    if (this.picked >= 0) drawRing(pen, screenX(view, points.x[this.picked]), screenY(view, points.y[this.picked]));
    labelGraticule(pen, view, data.graticule);
    drawScaleBar(pen, view, data.metresPerUnit);
    this.root.classList.add("drawn");
  }

  moveTo(centre, zoom) {
    this.zoom = Math.min(MOST_ZOOM, Math.max(1, zoom));
    this.centre = centre.map((units, axis) => Math.min(this.data.size[axis], Math.max(0, units)));
    const view = this.view(), drawn = this.drawnView ?? view;
    const shift = `translate(${screenX(view, drawn.left)}px, ${screenY(view, drawn.top)}px)`;
    this.canvas.style.transform = `${shift} scale(${view.scale / drawn.scale})`;
    this.tip.hidden = true;
    this.drawSoon(SETTLE);
  }

  /** Zooms so that the place under the pointer stays there. */
  zoomAt(event, factor) {
    const place = this.placeOf(event), zoom = Math.min(MOST_ZOOM, Math.max(1, this.zoom * factor));
    this.moveTo(place.map((units, axis) => units + ((this.centre[axis] - units) * this.zoom) / zoom), zoom);
  }

  placeOf(event) {
    const box = this.frame.getBoundingClientRect(), view = this.view();
    return [view.left + (event.clientX - box.left) / view.scale, view.top - (event.clientY - box.top) / view.scale];
  }

  /** Shows the point of a table's row. */
  pick(row) {
    this.finish();
    this.picked = this.pointOfRow[row] ?? -1;
    if (this.picked < 0) return;
    const zoom = Math.sqrt(this.points.x.length / 100);
    this.moveTo(zoom > 1 || this.zoom > 1 ? [this.points.x[this.picked], this.points.y[this.picked]] : this.centre, Math.max(zoom, this.zoom));
    this.root.scrollIntoView({ behavior: "smooth", block: "nearest" });
  }

  buttons() {
    const button = (label, title, onclick) => element("button", { title, ariaLabel: title, onclick }, label);
    return element(
      "div",
      { className: "zoom" },
      button("+", "Zoom in (or double-click, or Ctrl and the wheel)", () => this.moveTo(this.centre, this.zoom * 2)),
      button("−", "Zoom out", () => this.moveTo(this.centre, this.zoom / 2)),
      button("⌂", "Show all", () => this.moveTo(this.data.size.map((units) => units / 2), 1)),
    );
  }

  listen() {
    const { canvas } = this;
    let held = null;
    canvas.ondblclick = (event) => this.zoomAt(event, 2);
    // The bare wheel is left to scroll the page.
    const onWheel = (event) => event.ctrlKey && (event.preventDefault(), this.zoomAt(event, 2 ** (-event.deltaY / 200)));
    canvas.addEventListener("wheel", onWheel, { passive: false });
    canvas.onpointerdown = (event) => {
      held = this.zoom > 1 ? this.placeOf(event) : null;
      canvas.setPointerCapture(event.pointerId);
    };
    canvas.onpointerup = canvas.onpointercancel = () => (held = null);
    canvas.onpointerleave = () => (this.tip.hidden = true);
    canvas.onpointermove = (event) => {
      const place = this.placeOf(event);
      if (held) this.moveTo(this.centre.map((units, axis) => units + held[axis] - place[axis]), this.zoom);
      else if (!this.pending) this.showTip(place);
    };
  }

  showTip([x, y]) {
    const { points, surface, tip } = this, view = this.view();
    let nearest = -1, least = (9 / view.scale) ** 2;
    for (const point of this.inside) {
      const squared = (points.x[point] - x) ** 2 + (points.y[point] - y) ** 2;
      if (squared <= least) [nearest, least] = [point, squared];
    }
    const facts = nearest >= 0 && this.listing && !surface ? this.listing.describe(points.rows[nearest]) : [];
    const value = surface ? surfaceAt(surface, x, y) : NaN;
    if (!Number.isNaN(value)) facts.push(["About", `${value.toFixed(surface.shown)} ${surface.unit}`]);
    tip.replaceChildren(...facts.flatMap(([name, text]) => [element("dt", {}, name), element("dd", {}, text)]));
    tip.hidden = !facts.length;
    const within = (at, size, room) => `${Math.max(0, at + 14 + size < room ? at + 14 : at - 14 - size)}px`;
    tip.style.left = within(screenX(view, x), tip.offsetWidth, view.width);
    tip.style.top = within(screenY(view, y), tip.offsetHeight, view.height);
  }
}

