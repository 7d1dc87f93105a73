/* A room to scale, for the reports and the monitor. Its colours are in room.css.
 *
 *   const room = new Room(element, site, { maxHeight: 560, labels: true });
 *
 * `site` is moteflow.report.room_data(site). The drawing fills the element's width and follows it.
 * Each call below sets a named layer, or with null hides it. Layers are stacked in the order of
 * their first use. Points are [x, y] in metres. `style` is "track" or "truth", and " faint" may
 * follow it.
 *
 *   room.line(name, points, style)       a path; a null point breaks it
 *   room.marks(name, points, style, radiusPx)
 *   room.ellipses(name, estimates, style)  95% ellipses of [x, y, sxx, sxy, syy]
 *   room.estimate([x, y, sxx, sxy, syy])   the current estimate: a dot in its ellipse. With a state
 *                                        other than "tracking" after it: a dashed outline if that
 *                                        is "doubtful", and else nothing
 *   room.field(rows, colour)             rows[y][x] on an even grid from corner to corner, under
 *                                        everything; colour(value) gives [r, g, b, a] in 0-255
 *   room.zone(name)                      highlights that zone, or with null none
 *   room.nodeState(name, state)          "", "off" or "bad"
 *   room.metresAt(pointerEvent)          [x, y]
 */
"use strict";

const LETTER_PX = 6.2;
const CHI_SQUARE_95 = 5.991; // as in moteflow.records

function svgElement(parent, tag, attributes = {}, text = "") {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [key, value] of Object.entries(attributes)) element.setAttribute(key, value);
  element.textContent = text;
  return parent.appendChild(element);
}

/* Of the 95% ellipse, along an axis with this variance. */
function halfAxis95(variance) {
  return Math.sqrt(CHI_SQUARE_95 * Math.max(variance, 0));
}

/* About `count` round numbers from low to high. */
function roundTicks(low, high, count) {
  const rough = (high - low) / Math.max(count, 1) || 1;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((multiple) => multiple * power >= rough * 0.999);
  const ticks = [];
  for (let i = Math.ceil(low / step - 1e-9); i * step <= high + step * 1e-9; i++) {
    ticks.push(Number((i * step).toPrecision(12)));
  }
  return ticks;
}

/* Calls draw(width) now, and whenever the element's width changes. */
function followWidth(element, draw) {
  let width = element.clientWidth;
  draw(width || 320);
  new ResizeObserver(() => {
    if (element.clientWidth && element.clientWidth !== width) {
      width = element.clientWidth;
      requestAnimationFrame(() => draw(width));
    }
  }).observe(element);
}

class Room {
  constructor(element, site, { maxHeight = 560, labels = true } = {}) {
    Object.assign(this, { site, maxHeight, labels, layers: new Map(), nodeStates: new Map() });
    this.svg = svgElement(element, "svg", { class: "room", role: "img" });
    this.svg.setAttribute("aria-label", `Plan of ${site.name}`);
    const group = () => svgElement(this.svg, "g");
    [this.floor, this.under, this.plan, this.over, this.nodes] = Array.from({ length: 5 }, group);
    followWidth(element, (width) => this.#layOut(width));
  }

  line(name, points, style) {
    this.#layer(name, points, (group) => {
      const move = (point, i) => (point ? (points[i - 1] ? "L" : "M") + this.#pixels(point) : "");
      svgElement(group, "path", { class: `line ${style}`, d: points.map(move).join("") });
    });
  }

  marks(name, points, style, radiusPx = 5.5) {
    this.#layer(name, points, (group) => {
      for (const [cx, cy] of points.map((point) => this.#pixels(point))) {
        svgElement(group, "circle", { class: `mark ${style}`, cx, cy, r: radiusPx });
      }
    });
  }

  ellipses(name, estimates, style = "") {
    this.#layer(name, estimates, (group) => {
      for (const [x, y, sxx, sxy, syy] of estimates) {
        const mean = (sxx + syy) / 2;
        const half = Math.hypot((sxx - syy) / 2, sxy);
        const radius = (variance) => this.scale * halfAxis95(variance);
        const degrees = (-Math.atan2(2 * sxy, sxx - syy) * 90) / Math.PI; // y points down here
        svgElement(group, "ellipse", {
          class: `ellipse ${style}`,
          rx: radius(mean + half),
          ry: radius(mean - half),
          transform: `translate(${this.#pixels([x, y])}) rotate(${degrees})`,
        });
      }
    });
  }

  estimate(estimate, state = "tracking") {
    const [trusted, doubted] = [state === "tracking", state === "doubtful"];
    this.ellipses("ellipse", (trusted || doubted) && estimate && [estimate], doubted ? "doubted" : "");
    this.marks("estimate", trusted && estimate && [estimate], "track");
  }

  field(rows, colour) {
    const href = rows && fieldImage(rows, colour);
    const draw = (group) =>
      svgElement(group, "image", { href, preserveAspectRatio: "none", ...this.#areaBox() });
    this.#layer("field", rows, draw, this.under);
  }

  zone(name) {
    this.currentZone = name;
    this.plan.querySelectorAll(".zone").forEach((group, i) => {
      group.classList.toggle("current", this.site.zones[i].name === name);
    });
  }

  nodeState(name, state) {
    if ((this.nodeStates.get(name) ?? "") === state) return;
    this.nodeStates.set(name, state);
    this.#drawNodes();
  }

  metresAt(event) {
    const box = this.svg.getBoundingClientRect();
    const [left, top] = [event.clientX - box.left, event.clientY - box.top];
    return [(left - this.originX) / this.scale, (this.originY - top) / this.scale];
  }

  #layer(name, content, draw, parent = this.over) {
    const group = this.layers.get(name)?.group ?? svgElement(parent, "g", { "data-layer": name });
    const redraw = () => {
      group.replaceChildren();
      if (content) draw(group);
    };
    this.layers.set(name, { group, redraw });
    redraw();
  }

  #pixels([x, y]) {
    const tenths = (value) => Math.round(value * 10) / 10;
    return [tenths(this.originX + x * this.scale), tenths(this.originY - y * this.scale)];
  }

  #areaBox() {
    const [x, y] = this.#pixels([this.site.x[0], this.site.y[1]]);
    const [right, bottom] = this.#pixels([this.site.x[1], this.site.y[0]]);
    return { x, y, width: right - x, height: bottom - y };
  }

  #layOut(width) {
    const [[x0, x1], [y0, y1]] = this.site.view;
    const digits = Math.max(...[y0, y1].map((y) => Math.round(y).toString().length), 2);
    const [left, right, top, bottom] = [14 + 7 * digits, 14, 12, 28];
    this.scale = Math.min(
      Math.max(width - left - right, 1) / (x1 - x0),
      (this.maxHeight - top - bottom) / (y1 - y0),
    );
    this.originX = left + (width - left - right - (x1 - x0) * this.scale) / 2 - x0 * this.scale;
    this.originY = top + y1 * this.scale;
    this.svg.setAttribute("height", Math.ceil(top + (y1 - y0) * this.scale + bottom));
    this.#drawPlan();
    this.#drawNodes();
    for (const layer of this.layers.values()) layer.redraw();
  }

  #drawPlan() {
    const { site, plan } = this;
    const box = this.#areaBox();
    this.floor.replaceChildren();
    plan.replaceChildren();
    svgElement(this.floor, "rect", { class: "floor", ...box });
    if (site.picture) {
      const picture = { class: "picture", href: site.picture, preserveAspectRatio: "none" };
      svgElement(this.floor, "image", { ...picture, ...box });
    }
    const spacing = roundTicks(0, 500 / this.scale, 12)[1];
    const ticks = ([low, high]) => roundTicks(low, high, (high - low) / spacing);
    ticks(site.x).forEach((metres, i, all) => {
      const [x] = this.#pixels([metres, 0]);
      const place = { x, y: box.y + box.height + 20, "text-anchor": "middle" };
      svgElement(this.floor, "path", { class: "grid", d: `M${x},${box.y}v${box.height}` });
      svgElement(plan, "text", place, i === all.length - 1 ? `${metres} m` : metres);
    });
    for (const metres of ticks(site.y)) {
      const [, y] = this.#pixels([0, metres]);
      svgElement(this.floor, "path", { class: "grid", d: `M${box.x},${y}h${box.width}` });
      svgElement(plan, "text", { x: box.x - 9, y: y + 4, "text-anchor": "end" }, metres);
    }
    this.#drawPlaces();
    svgElement(plan, "rect", { class: site.walls ? "wall" : "wall open", ...box });
    for (const [from, to] of site.windows) {
      svgElement(plan, "path", { class: "window", d: `M${this.#pixels(from)}L${this.#pixels(to)}` });
    }
  }

  #drawPlaces() {
    const outline = (corners) => corners.map((corner) => this.#pixels(corner)).join(" ");
    for (const corners of this.site.obstacles) {
      svgElement(this.plan, "polygon", { class: "obstacle", points: outline(corners) });
    }
    for (const { name, corners, label, width } of this.site.zones) {
      const group = svgElement(this.plan, "g", { class: "zone" });
      svgElement(group, "title", {}, name);
      svgElement(group, "polygon", { points: outline(corners) });
      if (!this.labels) continue;
      const [x, y] = this.#pixels(label);
      const text = shortened(name, Math.max(6, Math.floor((width * this.scale) / LETTER_PX)));
      svgElement(group, "text", { x, y: y + 4, "text-anchor": "middle" }, text);
    }
    this.zone(this.currentZone);
  }

  #drawNodes() {
    const box = this.#areaBox();
    const crowded = this.site.nodes.length > 40;
    const size = crowded ? 3 : 5;
    const taken = [];
    this.nodes.replaceChildren();
    for (const node of this.site.nodes) {
      const [x, y] = this.#pixels([node.x, node.y]);
      const state = this.nodeStates.get(node.name) ?? "";
      const group = svgElement(this.nodes, "g", { class: `node ${node.class} ${state}` });
      svgElement(group, "title", {}, `${node.name}: class ${node.class}, ${node.sensor}`);
      if (node.class === "A") {
        const square = { x: x - size - 1, y: y - size - 1, width: 2 * size + 2, height: 2 * size + 2 };
        svgElement(group, "rect", { class: "body", rx: 2, ...square });
      } else {
        svgElement(group, "circle", { class: "body", cx: x, cy: y, r: size });
      }
      if (this.labels && (!crowded || node.class === "A")) {
        labelNode(group, node.name, x, y, box, taken);
      }
    }
  }
}

function shortened(name, most) {
  const letters = [...name];
  return letters.length > most ? `${letters.slice(0, most - 1).join("")}…` : name;
}

/* Writes a name on the side that faces the room's middle, unless it would cover another name. */
function labelNode(group, name, x, y, box, taken) {
  const text = shortened(name, 18);
  const width = LETTER_PX * text.length;
  const left = Math.max(box.x + 4, Math.min(x - width / 2, box.x + box.width - width - 4));
  const sides = y < box.y + box.height / 2 ? [y + 19, y - 10] : [y - 10, y + 19];
  const clear = (line) =>
    taken.every(([l, w, b]) => l > left + width || l + w < left || Math.abs(b - line) > 11);
  const baseline = sides.find(clear);
  if (baseline === undefined) return;
  taken.push([left, width, baseline]);
  svgElement(group, "text", { x: left + width / 2, y: baseline, "text-anchor": "middle" }, text);
}

/* The value at shares (0 to 1) of a grid's width and height, interpolated as the nodes do. */
function fieldValue(rows, across, up) {
  const cell = (share, points) => {
    const index = Math.min(Math.floor(share * (points - 1)), points - 2);
    return [index, share * (points - 1) - index];
  };
  const [[column, u], [row, v]] = [cell(across, rows[0].length), cell(up, rows.length)];
  const along = (values) => values[column] * (1 - u) + values[column + 1] * u;
  return along(rows[row]) * (1 - v) + along(rows[row + 1]) * v;
}

function fieldImage(rows, colour) {
  const side = Math.min(8 * Math.max(rows.length, rows[0].length), 480);
  const canvas = Object.assign(document.createElement("canvas"), { width: side, height: side });
  const image = new ImageData(side, side);
  for (let y = 0; y < side; y++) {
    for (let x = 0; x < side; x++) {
      const value = fieldValue(rows, (x + 0.5) / side, 1 - (y + 0.5) / side);
      image.data.set(colour(value), 4 * (y * side + x));
    }
  }
  canvas.getContext("2d").putImageData(image, 0, 0);
  return canvas.toDataURL();
}
