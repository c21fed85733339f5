// Marks and names over the scene. Each label takes the nearest place where it covers no other and no small thing.

const BEARINGS = [[1, 0], [-1, 0], [0, -1], [1, -1], [-1, -1], [1, 1], [-1, 1], [0, 1]];
const REACHES = [16, 34, 58, 90, 130, 180];
const FEW_LABELS = 30;
const MOST_LABELS = 150;

class Overlay {
  constructor(pixelOf) {
    this.pixelOf = pixelOf;
    this.labels = new Map();
  }

  draw(things, culprits, marks, [width, height]) {
    const pixels = (points) => points.map(this.pixelOf).filter(Boolean);
    const inside = ([x, y]) => x >= 0 && x <= width && y >= 0 && y <= height;
    const strokes = marks.flatMap((mark) => mark.strokes).map(({ points, color }) => ({ corners: hullOf(pixels(points)), color }));
    const named = things.map((thing) => ({ ...thing, text: thing.name, kind: culprits.includes(thing.name) ? "culprit" : "name" }));
    const wanted = [
      ...named.filter(({ kind }) => kind === "culprit"),
      ...marks.filter(({ label }) => label).map(({ label, at }) => ({ text: label, anchors: [at], kind: "measure" })),
      ...named.filter(({ kind }) => kind === "name"),
    ].map((label) => ({ ...label, anchor: pixels(label.anchors).find(inside) }));
    const shown = wanted.filter(({ anchor }) => anchor).slice(0, MOST_LABELS);

    const taken = [...document.querySelectorAll("h1, #status, #stats, nav, #still")]
      .map((node) => node.getBoundingClientRect()).map(({ left, top, right, bottom }) => [left, top, right, bottom]);
    const outlines = [...shown.map(({ corners }) => pixels(corners ?? [])), ...strokes.map(({ corners }) => corners)];
    const solids = outlines.filter((corners) => corners.length).map(boundsOf)
      .filter(([left, top, right, bottom]) => (right - left) * (bottom - top) < (width * height) / 12);

    const nodes = shown.map((label, index) => this.nodeFor(label, index));
    find("#labels").replaceChildren(...nodes);
    const sizes = nodes.map((node) => [node.offsetWidth, node.offsetHeight]);
    const leaders = shown.flatMap(({ anchor, kind }, index) => {
      const places = placesAround(anchor, sizes[index], width, height, shown.length < FEW_LABELS ? REACHES : REACHES.slice(0, 2));
      const isFree = (place, boxes) => !boxes.some((box) => meet(box, place));
      const free = places.filter((one) => isFree(one, taken));
      const clear = free.filter((one) => isFree(one, solids));
      const place = clear.find((one) => dotsOf(anchor, one).every((dot) => isFree(dot, taken))) ?? clear[0] ?? free[0];
      if (!place) return nodes[index].remove() ?? [];
      taken.push(place);
      if (shown.length < FEW_LABELS) solids.push(...dotsOf(anchor, place));
      Object.assign(nodes[index].style, { left: `${place[0]}px`, top: `${place[1]}px` });
      nodes[index].dataset.anchor = anchor;
      const [x2, y2] = nearestIn(place, anchor);
      const stroke = { culprit: "#fff", measure: "#ffc91f", name: "#101624" }[kind];
      return [svg("line", { x1: anchor[0], y1: anchor[1], x2, y2, stroke, "stroke-width": 1.5 })];
    });
    find("#marks").replaceChildren(...strokes.filter(({ corners }) => corners.length).map(shapeOf), ...leaders);
  }

  nodeFor({ text, kind }, index) {
    const key = `${kind} ${kind === "measure" ? index : ""} ${text}`;
    if (!this.labels.has(key)) this.labels.set(key, html("div", { class: `label ${kind}` }, text));
    return this.labels.get(key);
  }
}

// Boxes are [left, top, right, bottom].
const meet = (a, b) => a[0] < b[2] + 3 && b[0] < a[2] + 3 && a[1] < b[3] + 3 && b[1] < a[3] + 3;

const boundsOf = (pixels) => [Math.min, Math.max].flatMap((most) => [0, 1].map((axis) => most(...pixels.map((pixel) => pixel[axis]))));

const nearestIn = (box, pixel) => [0, 1].map((axis) => Math.min(Math.max(pixel[axis], box[axis]), box[axis + 2]));

// Boxes of no size along the line from an anchor to its label.
function dotsOf(anchor, place) {
  const end = nearestIn(place, anchor);
  return [0.2, 0.4, 0.6, 0.8].map((share) => [0, 1, 0, 1].map((axis) => anchor[axis] + share * (end[axis] - anchor[axis])));
}

function placesAround([x, y], [wide, high], width, height, reaches) {
  return reaches.flatMap((reach) => BEARINGS.map(([right, down]) => {
    const far = reach / Math.hypot(right, down);
    const left = Math.max(Math.min(x + right * far + ((right - 1) * wide) / 2, width - wide - 3), 3);
    const top = Math.max(Math.min(y + down * far + ((down - 1) * high) / 2, height - high - 3), 3);
    return [left, top, left + wide, top + high];
  }));
}

function shapeOf({ corners, color }) {
  if (corners.length === 1) return svg("circle", { cx: corners[0][0], cy: corners[0][1], r: 4.5, fill: color, stroke: "#101624" });
  return svg("polygon", { points: corners.join(" "), fill: color, "fill-opacity": 0.45, stroke: color, "stroke-width": corners.length > 2 ? 2 : 3.5 });
}

// The convex hull of pixels, by the monotone chain.
function hullOf(pixels) {
  if (pixels.length < 3) return pixels;
  const ordered = pixels.toSorted((a, b) => a[0] - b[0] || a[1] - b[1]);
  const turnsLeft = (a, b, c) => (b[0] - a[0]) * (c[1] - a[1]) > (b[1] - a[1]) * (c[0] - a[0]);
  return [ordered, ordered.toReversed()].flatMap((side) => {
    const chain = [];
    for (const pixel of side) {
      while (chain.length > 1 && !turnsLeft(chain.at(-2), chain.at(-1), pixel)) chain.pop();
      chain.push(pixel);
    }
    return chain.slice(0, -1);
  });
}
