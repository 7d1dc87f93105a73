/* Finds each name in a drawing a place of its own. A box is [left, top, right, bottom], in pixels. */
"use strict";

const LINE_PX = 14;
const NAME_FONT = "11px system-ui, sans-serif"; // as in room.css
const ruler = document.createElement("canvas").getContext("2d");

const boxAround = ([x, y], width, height = width) =>
  [x - width / 2, y - height / 2, x + width / 2, y + height / 2];
const overlap = (a, b) => a[0] < b[2] && b[0] < a[2] && a[1] < b[3] && b[1] < a[3];

function textWidth(text, bold = false) {
  ruler.font = (bold ? "600 " : "") + NAME_FONT;
  return ruler.measureText(text).width + 3; // with its halo
}

/* Keeps the end too, where names such as "sensor 11" and "sensor 12" differ. */
function shortened(name, most) {
  const [letters, tail] = [[...name], Math.floor(most / 3)];
  if (letters.length <= most) return name;
  return [...letters.slice(0, most - tail - 1), "…", ...letters.slice(-tail)].join("");
}

/* Each method gives { text, box, upright }, or nothing if there is no room for the name. */
class Names {
  /* `taken` are the boxes that no name may cover. */
  constructor(width, height, taken) {
    Object.assign(this, { width, height, taken });
  }

  /* Next to a mark. `sides` are directions, such as [0, -1] for above, and the best is first. */
  beside(name, [x, y], sides, bold = false) {
    const text = shortened(name, 18);
    const width = textWidth(text, bold);
    const boxes = [0, 1, -1].flatMap((slide) =>
      sides.map(([across, down]) => {
        const middle = across
          ? [x + across * (width / 2 + 10), y + (slide * LINE_PX) / 2]
          : [x + slide * Math.max(width / 2 - 6, 0), y + down * (LINE_PX / 2 + 10)];
        return boxAround(middle, width, LINE_PX);
      }),
    );
    return this.#take(boxes.map((box) => ({ text, box })));
  }

  /* Wholly inside a polygon and near a point, with as many letters as fit, upright if need be. */
  within(name, corners, [x, y]) {
    const outline = new Path2D(`M${corners.join("L")}Z`);
    const inside = ({ box: [left, top, right, bottom] }) =>
      [left, (left + right) / 2, right].every((u) =>
        [top, (top + bottom) / 2, bottom].every((v) => ruler.isPointInPath(outline, u, v)),
      );
    const shifts = [0, -1, 1, -2, 2, -3, 3].map((lines) => lines * LINE_PX);
    const middles = shifts.flatMap((across) => shifts.map((down) => [x + across, y + down]));
    const length = [...name].length;
    for (let most = Math.min(length, 40); most >= Math.min(length, 4); most--) {
      const text = shortened(name, most);
      const width = textWidth(text, true);
      const level = middles.map((at) => ({ text, box: boxAround(at, width, LINE_PX) }));
      const upright = middles.map((at) => ({ text, box: boxAround(at, LINE_PX, width), upright: true }));
      const place = this.#take([...level, ...upright], inside);
      if (place) return place;
    }
  }

  #take(places, suits = () => true) {
    const free = ({ box }) =>
      box[0] >= 0 && box[1] >= 0 && box[2] <= this.width && box[3] <= this.height &&
      !this.taken.some((other) => overlap(box, other));
    const place = places.find((each) => suits(each) && free(each));
    if (place) this.taken.push(place.box);
    return place;
  }
}
