// Draws a map's layers on a canvas. A view is { width, height, scale, left, top }: the frame in CSS pixels, pixels per
// unit of the sheet, and the sheet's coordinates at the frame's upper left corner.

const INK = "#1c2730";
const FONT = "11px system-ui, sans-serif";
/** Segments or symbols in one path. One huge path draws far more slowly than many small ones. */
const BATCH = 200;
/** The most points in view that get their ids written beside them. */
const LABELLED = 45;

const screenX = (view, x) => (x - view.left) * view.scale;
const screenY = (view, y) => (view.top - y) * view.scale;
const cssColour = (colour) => `#${colour.toString(16).padStart(6, "0")}`;

/** The surface's bilinear value at a place on the sheet, or NaN. */
function surfaceAt({ origin, step, columns, rows, values }, x, y) {
  const across = (x - origin) / step, up = (y - origin) / step;
  if (!(across >= 0 && up >= 0 && across < columns - 1 && up < rows - 1)) return NaN;
  const east = across % 1, north = up % 1, at = Math.floor(up) * columns + Math.floor(across);
  const below = values[at] + (values[at + 1] - values[at]) * east;
  const above = values[at + columns] + (values[at + columns + 1] - values[at + columns]) * east;
  return below + (above - below) * north;
}

/** Fills each class with its colour, and darkens the pixels where two meet, which makes contour lines. */
function drawSurface(pen, view, surface) {
  const { width, height } = pen.canvas, { breaks, colours } = surface.scale;
  const image = pen.getImageData(0, 0, width, height), unit = view.width / width / view.scale;
  const classesAbove = new Int8Array(width).fill(-1);
  for (let row = 0, at = 0, own = 0; row < height; row++) {
    for (let column = 0, classBefore = -1; column < width; column++, at += 4) {
      const value = surfaceAt(surface, view.left + column * unit, view.top - row * unit);
      if (Number.isNaN(value)) {
        classBefore = classesAbove[column] = -1;
        continue;
      }
      while (own > 0 && value < breaks[own - 1]) own--;
      while (own < breaks.length && value >= breaks[own]) own++;
      const classAbove = classesAbove[column], colour = colours[own];
      const shade = (classBefore >= 0 && classBefore !== own) || (classAbove >= 0 && classAbove !== own) ? 0.68 : 1;
      image.data[at] = (colour >> 16) * shade;
      image.data[at + 1] = ((colour >> 8) & 0xff) * shade;
      image.data[at + 2] = (colour & 0xff) * shade;
      classBefore = classesAbove[column] = own;
    }
  }
  pen.putImageData(image, 0, 0);
}

function drawText(pen, text, x, y, align, colour = INK) {
  Object.assign(pen, { font: FONT, textAlign: align, fillStyle: colour, strokeStyle: "#fffd", lineWidth: 3, lineJoin: "round" });
  pen.strokeText(text, x, y);
  pen.fillText(text, x, y);
}

function drawGraticule(pen, view, graticule) {
  Object.assign(pen, { strokeStyle: "#1c273024", lineWidth: 0.7 });
  for (const { vertices } of graticule) {
    pen.beginPath();
    vertices.forEach(([x, y]) => pen.lineTo(screenX(view, x), screenY(view, y)));
    pen.stroke();
  }
}

/** Names meridians where they cross the top of the frame, and parallels where they cross its left side. */
function labelGraticule(pen, view, graticule) {
  let lastRight = -Infinity;
  for (const { vertices, meridian, label } of graticule) {
    const path = vertices.map(([x, y]) => [screenX(view, x), screenY(view, y)]).map((p) => (meridian ? p : p.reverse()));
    const after = path.findIndex((point, index) => index && point[1] * path[index - 1][1] <= 0);
    if (after < 0) continue;
    const [[along, off], [nextAlong, nextOff]] = [path[after - 1], path[after]];
    const at = along + ((nextAlong - along) * off) / (off - nextOff);
    pen.font = FONT;
    const half = pen.measureText(label).width / 2;
    if (meridian && at - half > lastRight + 8 && at > 20 + half && at < view.width - 40 - half) {
      drawText(pen, label, at, 13, "center", "#55636e");
      lastRight = at + half;
    } else if (!meridian && at > 28 && at < view.height - 36) {
      drawText(pen, label, 4, at + 4, "left", "#55636e");
    }
  }
}

function drawLines(pen, view, points, { style, from, to }, density) {
  // Lines of one device pixel have a fast path of their own.
  const isCrowd = from.length > 5000 && style.width === 1;
  Object.assign(pen, { strokeStyle: style.colour, lineWidth: isCrowd ? 1 / density : style.width });
  pen.setLineDash(style.dashes);
  for (let first = 0; first < from.length; first += BATCH) {
    pen.beginPath();
    for (let line = first; line < Math.min(first + BATCH, from.length); line++) {
      const x0 = screenX(view, points.x[from[line]]), y0 = screenY(view, points.y[from[line]]);
      const x1 = screenX(view, points.x[to[line]]), y1 = screenY(view, points.y[to[line]]);
      const isOut = Math.max(x0, x1) < 0 || Math.min(x0, x1) > view.width || Math.max(y0, y1) < 0 || Math.min(y0, y1) > view.height;
      if (isOut) continue;
      pen.moveTo(x0, y0);
      pen.lineTo(x1, y1);
    }
    pen.stroke();
  }
  pen.setLineDash([]);
}

/** The points in the frame. They come most important first, and so are returned in reverse, to be drawn last. */
function pointsInView(view, points) {
  const inside = [];
  for (let point = points.x.length - 1; point >= 0; point--) {
    const x = screenX(view, points.x[point]), y = screenY(view, points.y[point]);
    if (x > -6 && y > -6 && x < view.width + 6 && y < view.height + 6) inside.push(point);
  }
  return inside;
}

function drawPoints(pen, view, points, inside) {
  const radiusFor = (count) => Math.min(4.5, Math.max(0.5, 0.22 * Math.sqrt((view.width * view.height) / count)));
  const colours = points.scale?.colours.map(cssColour);
  points.styles.forEach((style, symbol) => {
    const own = inside.filter((point) => points.symbols[point] === symbol);
    // Dots share the room with all the points. Other symbols stay large while they are few.
    const radius = style.corners.length ? Math.min(4.2, radiusFor(own.length * 4)) : radiusFor(inside.length) * (style.speck ? 0.4 : 1);
    const outline = style.speck ? "#0000" : !colours ? "#fff" : style.corners.length ? INK : "#1c273099";
    Object.assign(pen, { fillStyle: style.colour, strokeStyle: outline, lineWidth: Math.min(0.9, radius / 5) });
    for (const point of own) {
      const x = screenX(view, points.x[point]), y = screenY(view, points.y[point]);
      if (colours) pen.fillStyle = colours[points.classes[point]] ?? "#999";
      if (radius < 1) {
        pen.fillRect(x - radius, y - radius, 2 * radius, 2 * radius);
        continue;
      }
      pen.beginPath();
      style.corners.forEach(([right, down]) => pen.lineTo(x + right * radius, y + down * radius));
      style.corners.length ? pen.closePath() : pen.arc(x, y, radius, 0, 2 * Math.PI);
      pen.fill();
      pen.stroke();
    }
  });
}

/** Writes ids beside their points, the most important first, where there is room. */
function labelPoints(pen, view, points, inside, idOf) {
  const taken = [];
  pen.font = FONT;
  for (const point of inside.toReversed()) {
    const id = idOf(point).slice(0, 18), width = pen.measureText(id).width;
    const x = screenX(view, points.x[point]), y = screenY(view, points.y[point]) - 5;
    const left = x + 7 + width < view.width ? x + 7 : x - 7 - width;
    if (taken.some((box) => left < box.right && left + width > box.left && Math.abs(y - box.y) < 11)) continue;
    taken.push({ left, right: left + width, y });
    drawText(pen, id, left, y, "left");
  }
}

function drawScaleBar(pen, view, metresPerUnit) {
  const metresPerPixel = metresPerUnit / view.scale, most = Math.min(140, view.width / 4) * metresPerPixel;
  const power = 10 ** Math.floor(Math.log10(most));
  const metres = power * [5, 2, 1].find((digit) => digit * power <= most);
  const length = metres / metresPerPixel, left = view.width - length - 14, y = view.height - 12;
  Object.assign(pen, { fillStyle: "#fffd", strokeStyle: INK, lineWidth: 1.3 });
  pen.fillRect(left - 6, y - 18, length + 12, 24);
  pen.stroke(new Path2D(`M${left} ${y - 5}v5h${length}v-5`));
  const label = metres >= 1000 ? `${metres / 1000} km` : `${+metres.toPrecision(1)} m`;
  drawText(pen, label, left + length / 2, y - 5, "center");
}

function drawRing(pen, x, y) {
  for (const [strokeStyle, lineWidth] of [["#fff", 5], [INK, 2]]) {
    Object.assign(pen, { strokeStyle, lineWidth });
    pen.beginPath();
    pen.arc(x, y, 11, 0, 2 * Math.PI);
    pen.stroke();
  }
}

