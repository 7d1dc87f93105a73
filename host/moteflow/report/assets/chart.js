/* A line chart that follows its element's width. Needs the helpers in room.js.
 *
 * series: { x, y, low, high }, arrays in which null is a gap; low and high are optional.
 * options: height, xUnit, yUnit, xMax, fromZero, dots ([x, y] each), onPick(x).
 */
class Chart {
  constructor(element, series, options) {
    Object.assign(this, { series, height: 170, xUnit: "", fromZero: true, dots: [] }, options);
    const known = (values) => values.filter((value) => value !== null);
    const ys = known([...(series.low ?? series.y), ...(series.high ?? [])]);
    ys.push(...this.dots.map(([, y]) => y));
    this.xMax ??= Math.max(...series.x) || 1;
    this.yMin = this.fromZero ? 0 : Math.min(...ys);
    this.yMax = this.yMin + (Math.max(this.yMin, ...ys) - this.yMin || 1) * 1.06;
    this.svg = svgElement(element, "svg", { class: "chart", height: this.height, role: "img" });
    this.svg.setAttribute("aria-label", element.closest("section").firstChild.textContent);
    followWidth(element, (width) => this.#draw(width));
    if (this.onPick) {
      this.svg.style.cursor = "crosshair";
      this.svg.onclick = (event) => {
        const pixel = event.clientX - this.svg.getBoundingClientRect().left;
        this.onPick(((pixel - this.left) / this.span) * this.xMax);
      };
    }
  }

  cursor(x) {
    this.cursorX = x;
    this.cursorLine.setAttribute("d", `M${this.#x(x)},${this.#y(this.yMax)}V${this.#y(this.yMin)}`);
  }

  #x(value) {
    return (this.left + (value / this.xMax) * this.span).toFixed(1);
  }

  #y(value) {
    const share = (value - this.yMin) / (this.yMax - this.yMin);
    return (this.height - 22 - share * (this.height - (this.yUnit ? 42 : 28))).toFixed(1);
  }

  #draw(width) {
    const { svg, series } = this;
    svg.replaceChildren();
    this.#drawAxes(width);
    for (const stretch of stretchesOf(series.y)) {
      const points = (ys) => stretch.map((i) => `${this.#x(series.x[i])},${this.#y(ys[i])}`);
      if (series.low) {
        const outline = [...points(series.low), ...points(series.high).reverse()];
        svgElement(svg, "path", { class: "band", d: `M${outline.join("L")}Z` });
      }
      svgElement(svg, "path", { class: "curve", d: `M${points(series.y).join("L")}h0` });
    }
    for (const [x, y] of this.dots) {
      svgElement(svg, "circle", { class: "dot", cx: this.#x(x), cy: this.#y(y), r: 2.2 });
    }
    this.cursorLine = svgElement(svg, "path", { class: "cursor" });
    if (this.cursorX !== undefined) this.cursor(this.cursorX);
  }

  #drawAxes(width) {
    const yTicks = roundTicks(this.yMin, this.yMax, this.height / 32);
    this.left = 10 + 7 * Math.max(2, ...yTicks.map((tick) => `${tick}`.length));
    this.span = width - this.left - 20;
    for (const tick of yTicks) {
      const y = this.#y(tick);
      svgElement(this.svg, "path", { class: "grid", d: `M${this.left},${y}h${this.span}` });
      svgElement(this.svg, "text", { x: this.left - 6, y, dy: 4, "text-anchor": "end" }, tick);
    }
    if (this.yUnit) svgElement(this.svg, "text", { x: 2, y: 10 }, this.yUnit);
    roundTicks(0, this.xMax, this.span / 45).forEach((tick, i, all) => {
      const place = { x: this.#x(tick), y: this.height - 5, "text-anchor": "middle" };
      svgElement(this.svg, "text", place, i === all.length - 1 ? `${tick} ${this.xUnit}` : tick);
    });
  }
}

/* The indices of each unbroken stretch of values. */
function stretchesOf(values) {
  const stretches = [];
  values.forEach((value, i) => {
    if (value === null) return;
    if (i === 0 || values[i - 1] === null) stretches.push([]);
    stretches.at(-1).push(i);
  });
  return stretches;
}

/* A row of colour swatches, each [text, [r, g, b, a]]. */
function colourScale(element, swatches) {
  element.className = "scale";
  for (const [text, [r, g, b, a]] of swatches) {
    const swatch = element.appendChild(document.createElement("span"));
    swatch.textContent = text;
    swatch.style.borderTopColor = `rgb(${r} ${g} ${b} / ${a / 255})`;
  }
}

const byId = (id) => document.getElementById(id);
