/* A room to scale, for the reports and the monitor. Its colours are in room.css. Needs names.js.
 *
 *   const room = new Room(element, site, { maxHeight: 560, labels: true });
 *
 * `site` is moteflow.report.room_data(site). The drawing fills the element's width and follows it.
 * `maxHeight` may be a function, which is asked again when the window changes. A long, narrow room
 * is turned by a quarter if that makes it larger. A name for which there is no room is left out.
 *
 * Each call below sets a named layer, or with null hides it. Layers are stacked in the order of
 * their first use, with marks above the nodes. Points are [x, y] in metres. `style` is "track" or
 * "truth". " faint" may follow it, or " hue1" to " hue7" for a further target.
 *
 *   room.line(name, points, style)       a path; a null point breaks it
 *   room.marks(name, points, style, radiusPx, label)  names give way to all but the style "place"
 *   room.ellipses(name, estimates, style)  95% ellipses of [x, y, sxx, sxy, syy]
 *   room.estimate([x, y, sxx, sxy, syy], state, index, label)  a target's dot in its ellipse; a
 *                                        dashed outline if "doubtful"; nothing if away or silent
 *   room.field(rows, colour)             rows[y][x] on an even grid from corner to corner, under
 *                                        everything; colour(value) gives [r, g, b, a] in 0-255
 *   room.zone(...names)                  highlights those zones
 *   room.nodeState(name, state)          "", "off" or "bad"
 *   room.metresAt(pointerEvent)          [x, y]
 */
"use strict";

const NARROW_PX = 160; // a plan that is less across may be turned
const THIN_PX = 110; // and one that is less than this has its nodes' names outside
const TURN_GAIN = 1.3;
const HUES = 8; // as in room.css
const CHI_SQUARE_95 = 5.991; // as in moteflow.records

function svgElement(parent, tag, attributes = {}, text = "") {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [key, value] of Object.entries(attributes)) element.setAttribute(key, value);
  element.textContent = text;
  return parent.appendChild(element);
}

const hueOf = (index) => `hue${index % HUES}`;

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
    Object.assign(this, { site, maxHeight, labels, currentZones: [], placed: [] });
    Object.assign(this, { layers: new Map(), nodeStates: new Map(), spots: new Map() });
    this.svg = svgElement(element, "svg", { class: "room", role: "img" });
    this.svg.setAttribute("aria-label", `Plan of ${site.name}`);
    addDarkeningFilter(this.svg);
    for (const part of ["floor", "under", "plan", "over", "nodes", "names", "top", "captions"]) {
      this[part] = svgElement(this.svg, "g");
    }
    followWidth(element, (width) => this.#layOut(width));
    if (maxHeight.call) addEventListener("resize", () => this.#layOut(this.width));
  }

  line(name, points, style) {
    this.#layer(name, points, (group) => {
      const move = (point, i) => (point ? (points[i - 1] ? "L" : "M") + this.#pixels(point) : "");
      svgElement(group, "path", { class: `line ${style}`, d: points.map(move).join("") });
    });
  }

  marks(name, points, style, radiusPx = 5.5, label = "") {
    const spots = points && style !== "place" ? points : [];
    this.spots.set(name, spots.map((point) => ({ point, radiusPx, style, label })));
    const draw = (group) => {
      for (const [cx, cy] of points.map((point) => this.#pixels(point))) {
        svgElement(group, "circle", { class: `mark ${style}`, cx, cy, r: radiusPx });
      }
    };
    this.#layer(name, points, draw, this.top);
    this.#clearSpots();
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
          transform: `translate(${this.#pixels([x, y])}) rotate(${degrees - 90 * this.turned})`,
        });
      }
    });
  }

  estimate(estimate, state = "tracking", index = 0, label = "") {
    const [trusted, doubted] = [state === "tracking", state === "doubtful"];
    const [shown, hue, suffix] = [estimate && [estimate], hueOf(index), index || ""];
    this.ellipses(`ellipse${suffix}`, (trusted || doubted) && shown, doubted ? "doubted" : hue);
    this.marks(`estimate${suffix}`, trusted && shown, `track ${hue}`, 5.5, label);
  }

  field(rows, colour) {
    const href = rows && fieldImage(rows, colour);
    this.#layer("field", rows, (group) => this.#image(group, { href }), this.under);
  }

  zone(...names) {
    this.currentZones = names;
    this.plan.querySelectorAll(".zone").forEach((group, i) => {
      group.classList.toggle("current", names.includes(this.site.zones[i].name));
    });
  }

  nodeState(name, state) {
    const before = this.nodeStates.get(name) ?? "";
    if (before === state) return;
    this.nodeStates.set(name, state);
    this.#drawNodes();
    if ([before, state].includes("bad")) this.#drawNames();
  }

  metresAt(event) {
    const box = this.svg.getBoundingClientRect();
    const right = (event.clientX - box.left - this.originX) / this.scale;
    const up = (this.originY - event.clientY + box.top) / this.scale;
    return this.turned ? [up, -right] : [right, up];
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
    const [right, up] = this.turned ? [-y, x] : [x, y];
    const tenths = (value) => Math.round(value * 10) / 10;
    return [tenths(this.originX + right * this.scale), tenths(this.originY - up * this.scale)];
  }

  #areaBox() {
    const { x: xs, y: ys } = this.site;
    const [[x0, y0], [x1, y1]] = [0, 1].map((end) => this.#pixels([xs[end], ys[end]]));
    const [x, y] = [Math.min(x0, x1), Math.min(y0, y1)];
    return { x, y, width: Math.abs(x1 - x0), height: Math.abs(y1 - y0) };
  }

  #image(group, attributes) {
    const { x, y } = this.site;
    const [width, height] = [x, y].map(([low, high]) => (high - low) * this.scale);
    const transform = `translate(${this.#pixels([x[0], y[1]])}) rotate(${-90 * this.turned})`;
    svgElement(group, "image", { ...attributes, preserveAspectRatio: "none", width, height, transform });
  }

  #layOut(width) {
    const [xs, ys] = this.site.view;
    const digits = Math.max(...[...xs, ...ys].map((end) => Math.round(end).toString().length), 2);
    const [left, right, top, bottom] = [14 + 7 * digits, 14, 12, 28];
    const mostWidth = Math.max(width - left - right, 1);
    const mostHeight = (this.maxHeight.call?.() ?? this.maxHeight) - top - bottom;
    const length = ([low, high]) => high - low;
    const fit = (across, up) => Math.min(mostWidth / length(across), mostHeight / length(up));
    const narrow = fit(xs, ys) * Math.min(length(xs), length(ys)) < NARROW_PX;
    this.turned = narrow && fit(ys, xs) > TURN_GAIN * fit(xs, ys);
    const [across, up] = this.turned ? [[-ys[1], -ys[0]], xs] : [xs, ys];
    this.scale = fit(across, up);
    const [wide, high] = [across, up].map((ends) => length(ends) * this.scale);
    const spare = (mostWidth - wide) / 2;
    const thin = this.labels && Math.min(wide, high) < THIN_PX;
    // The room that is left for names, between a thin plan and the figures of its axes.
    this.gapX = thin && wide < high ? Math.min(spare, 130) : 0;
    this.gapY = thin && wide >= high ? 2 * LINE_PX : 0;
    this.originX = left + spare - across[0] * this.scale;
    this.originY = top + this.gapY + up[1] * this.scale;
    [this.width, this.height] = [width, Math.ceil(top + high + 2 * this.gapY + bottom)];
    this.svg.setAttribute("height", this.height);
    this.#drawPlan();
    this.#drawNodes();
    this.#drawNames();
    for (const layer of this.layers.values()) layer.redraw();
  }

  #drawPlan() {
    const { site, plan } = this;
    const box = this.#areaBox();
    this.floor.replaceChildren();
    plan.replaceChildren();
    svgElement(this.floor, "rect", { class: "floor", ...box });
    if (site.picture) this.#image(this.floor, { class: "picture", href: site.picture });
    this.#drawAxes(box);
    const outline = (corners) => corners.map((corner) => this.#pixels(corner)).join(" ");
    for (const corners of site.obstacles) {
      svgElement(plan, "polygon", { class: "obstacle", points: outline(corners) });
    }
    for (const { name, corners } of site.zones) {
      const group = svgElement(plan, "g", { class: "zone" });
      svgElement(group, "title", {}, name);
      svgElement(group, "polygon", { points: outline(corners) });
    }
    this.zone(...this.currentZones);
    svgElement(plan, "rect", { class: site.walls ? "wall" : "wall open", ...box });
    for (const [from, to] of site.windows) {
      svgElement(plan, "path", { class: "window", d: `M${this.#pixels(from)}L${this.#pixels(to)}` });
    }
  }

  #drawAxes(box) {
    const spacing = roundTicks(0, 500 / this.scale, 12)[1];
    this.figures = [];
    for (const axis of ["x", "y"]) {
      const [low, high] = this.site[axis];
      const level = (axis === "x") !== this.turned;
      const ticks = roundTicks(low, high, Math.max((high - low) / spacing, 1));
      for (const metres of ticks) {
        const [x, y] = this.#pixels([metres, metres]);
        const d = level ? `M${x},${box.y}v${box.height}` : `M${box.x},${y}h${box.width}`;
        svgElement(this.floor, "path", { class: "grid", d });
        const unit = level && metres === ticks.at(this.turned ? 0 : -1);
        const text = unit ? `${this.turned ? "y = " : ""}${metres} m` : `${metres}`;
        const width = textWidth(text);
        const middle = level
          ? [Math.min(x, this.width - width / 2), box.y + box.height + this.gapY + 16]
          : [box.x - this.gapX - 8 - width / 2, y];
        const place = { text, box: boxAround(middle, width, LINE_PX) };
        if (this.figures.some((other) => overlap(place.box, other))) continue;
        this.figures.push(place.box);
        writeName(this.plan, place, "");
      }
    }
  }

  #drawNodes() {
    const size = this.site.nodes.length > 40 ? 3 : 5;
    this.nodes.replaceChildren();
    this.bodies = this.site.nodes.map((node) => {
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
      return boxAround([x, y], 2 * size + 2);
    });
  }

  /* Nodes in trouble have the first choice of place, then zones, then class A. */
  #drawNames() {
    const names = new Names(this.width, this.height, [...this.bodies, ...this.figures]);
    const { nodes, zones } = this.labels ? this.site : { nodes: [], zones: [] };
    const isBad = (node) => this.nodeStates.get(node.name) === "bad";
    const write = (place, style) =>
      place && this.placed.push({ box: place.box, element: writeName(this.names, place, style) });
    const nameNode = (node) => {
      const at = this.#pixels([node.x, node.y]);
      write(names.beside(node.name, at, this.#sides(at), isBad(node)), isBad(node) ? "name bad" : "name");
    };
    this.names.replaceChildren();
    this.placed = [];
    nodes.filter(isBad).forEach(nameNode);
    for (const { name, corners, label } of zones) {
      const outline = corners.map((corner) => this.#pixels(corner));
      write(names.within(name, outline, this.#pixels(label)), "name of-zone");
    }
    for (const role of nodes.length > 40 ? "A" : "AB") {
      nodes.filter((node) => node.class === role && !isBad(node)).forEach(nameNode);
    }
    this.#clearSpots();
  }

  /* Where a node's name may go: out of a thin plan, and else towards the middle. */
  #sides([x, y]) {
    const box = this.#areaBox();
    const [across, down] = [x < box.x + box.width / 2 ? 1 : -1, y < box.y + box.height / 2 ? 1 : -1];
    if (this.gapX) return [[-across, 0], [across, 0]];
    if (this.gapY) return [[0, -down], [0, down]];
    return [[0, down], [across, 0], [0, -down], [-across, 0]];
  }

  /* Labels the marks. Fixed names hide while a mark passes: if they moved, the plan would flicker. */
  #clearSpots() {
    const spots = [...this.spots.values()].flat().map((spot) => ({ ...spot, at: this.#pixels(spot.point) }));
    const dots = spots.map(({ at, radiusPx }) => boxAround(at, 2 * radiusPx + 2));
    const names = new Names(this.width, this.height, [...dots, ...this.figures]);
    this.captions.replaceChildren();
    for (const { label, at, style } of spots.filter((spot) => spot.label)) {
      const place = names.beside(label, at, [[1, 0], [-1, 0], [0, -1], [0, 1]], true);
      if (place) writeName(this.captions, place, `name ${style}`);
    }
    for (const { box, element } of this.placed) {
      element.classList.toggle("covered", names.taken.some((other) => overlap(box, other)));
    }
  }
}

function writeName(group, { text, box: [left, top, right, bottom], upright }, style) {
  const transform = `translate(${(left + right) / 2},${(top + bottom) / 2}) rotate(${upright ? -90 : 0})`;
  return svgElement(group, "text", { class: style, y: 4, transform, "text-anchor": "middle" }, text);
}

/* Swaps light and dark, and keeps the hues. Safari has no CSS filters within an SVG. */
function addDarkeningFilter(svg) {
  const values = "0.57 -1.43 -0.14 0 1  -0.43 -0.43 -0.14 0 1  -0.43 -1.43 0.86 0 1  0 0 0 1 0";
  const filter = svgElement(svg, "filter", { id: "darkened", "color-interpolation-filters": "sRGB" });
  svgElement(filter, "feColorMatrix", { values });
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
