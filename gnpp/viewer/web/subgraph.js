// A conflict's infeasible subgraph, at full size in a dialog, and what its factors mean in plain words.

const ROW = 25;
const LEAST_SPAN = 150;
const MOST_SPAN = 460;

// For each kind of factor: what it asks in general, and of the things that one factor names.
const FACTORS = {
  switch: ["A body changes hands, or is picked or placed. It must be at the same place just before and just after.",
    ([body]) => `${body} must not jump when it is picked, placed or handed over`],
  Equal: ["A grip, a placement or a parked base stays the same from one step to the next.",
    () => "it must stay as it was at the step before"],
  collision: ["Two things, or a robot and itself, must keep clear of each other. The miss includes the margin that they are to keep.",
    ([first, second]) => `${first} must keep clear of ${first === second ? "itself" : second}`],
  route: ["A waypoint of a path that a body bars. The robot must be able to pass there.",
    ([robot, body]) => `${robot} must get past ${body} at this waypoint of its path`],
  "rest across": ["A body lies level on several supports, with its weight between them.",
    ([body, ...supports]) => `${body} must lie across ${supports.join(" and ")}`],
  rest: ["A body lies level on its support and within it, or is exactly at its target.",
    ([body, support]) => `${body} must rest on ${support}`],
  grasp: ["The gripper holds the body in a way that its jaws or its cup allow.",
    ([robot, body]) => `${robot} must have a proper grip on ${body}`],
  attach: ["A tool's tip is on the body's surface.", ([tool, body]) => `the tip of ${tool} must touch ${body}`],
  "balanced over": ["A body's weight lies over one further down its stack.",
    ([upper, lower]) => `the weight of ${upper} must lie over ${lower}`],
  "kept level": ["A carried support stays level while something rests on it.", ([support]) => `${support} must stay level`],
  Ref: ["A variable keeps the value that it has at the start.", () => "it must keep its value from the start"],
};

// In millimetres for the built-in kinds. A relation that the user defines has units of its own.
function amountOf(miss, kind) {
  if (!kind) return miss.toPrecision(2);
  return miss >= 0.1 ? `${miss.toFixed(2)} m` : miss >= 0.001 ? `${Math.round(1000 * miss)} mm` : "< 1 mm";
}

// The factors with all that is known of them, the worst missed first.
function factorsOf({ variables, factors, misses, step: shown }) {
  const nodes = variables.map(([name, step]) => ({ name, step }));
  return factors.map(([name, indices], index) => {
    const kind = Object.keys(FACTORS).find((key) => `${name} `.startsWith(`${key} `));
    const ends = indices.map((end) => nodes[end]);
    const miss = misses[index] ?? 0;
    // A factor between things that cannot move has no variable to tell its step.
    const step = ends.length ? Math.max(...ends.map((end) => end.step)) : (shown ?? 0);
    const meaning = kind ? FACTORS[kind][1](name.slice(kind.length).trim().split(" ")) : "this relation must hold";
    return { name, kind, ends, miss, meaning, amount: amountOf(miss, kind), step };
  }).sort((a, b) => b.miss - a.miss);
}

function enlarge(conflict) {
  const factors = factorsOf(conflict);
  const violated = factors.filter(({ miss }) => miss > 0);
  const dialog = find("dialog");
  const body = find("dialog > div");
  find("dialog h3").textContent = conflict.explanation;
  body.replaceChildren();
  dialog.showModal();
  const room = body.clientWidth - 60;
  const figure = (title, own) => [html("h4", {}, title), html("div", { class: "subgraph" }, subgraph(own, conflict.plan, room))];
  const kinds = Object.keys(FACTORS).filter((key) => factors.some(({ kind }) => kind === key));
  body.append(
    html("p", {}, "Circles are what the solver may choose: a robot's joints, its base, a grip or a placement. Squares are factors, " +
      "the constraints that cannot all hold. Step n is when action n of the candidate plan takes effect. Point at a name to trace it."),
    ...(violated.length && violated.length < factors.length ? figure("Violated in the best attempt", violated) : []),
    ...figure("The whole subgraph", factors),
    html("h4", {}, "What the factors mean"),
    html("dl", {}, ...kinds.flatMap((kind) => [html("dt", {}, kind), html("dd", {}, FACTORS[kind][0])])),
  );
  // Where a graph is too wide, the factors are what to see first.
  for (const node of body.querySelectorAll(".subgraph")) node.scrollLeft = node.scrollWidth;
  dialog.scrollTop = 0;
}

// Variables stand on the left and factors on the right, so that every name has a line to itself. A step is a band.
function subgraph(factors, plan, room) {
  const variables = [...new Set(factors.flatMap(({ ends }) => ends))];
  const steps = [...new Set([...variables, ...factors].map(({ step }) => step))].sort((a, b) => a - b);
  const pen = document.createElement("canvas").getContext("2d");
  pen.font = `650 14px ${getComputedStyle(document.body).fontFamily}`;
  const widest = (texts) => Math.max(0, ...texts.map((text) => pen.measureText(text).width));
  const caption = ({ name, miss, amount }) => (miss > 0 ? `${name}: ${amount}` : name);
  const heading = (step) => `step ${step}  ${plan[step - 1] ?? ""}`.trim();
  const left = widest(variables.map(({ name }) => name)) + 28;
  const tail = widest(factors.map(caption)) + 26;
  const right = left + Math.min(Math.max(room - left - tail, LEAST_SPAN), MOST_SPAN);
  const width = Math.max(right + tail, widest(steps.map(heading)) + 20);

  const bands = [];
  const rows = new Map();
  let top = 0;
  for (const step of steps) {
    const [ownVariables, ownFactors] = [variables, factors].map((nodes) => nodes.filter((node) => node.step === step));
    const height = ROW * Math.max(ownVariables.length, ownFactors.length);
    const spread = (nodes) => nodes.forEach((node, index) => rows.set(node, top + ROW + ((index + 0.5) * height) / nodes.length));
    const middle = ({ ends }) => ends.reduce((sum, end) => sum + rows.get(end), 0) / Math.max(ends.length, 1);
    spread(ownVariables);
    spread(ownFactors.sort((a, b) => b.miss - a.miss || middle(a) - middle(b)));
    bands.push(svg("rect", { class: "band", y: top, width, height: height + ROW + 4, rx: 7 }), svg("text", { class: "step", x: 8, y: top + 18 }, heading(step)));
    top += height + ROW + 9;
  }

  const bend = (left + right) / 2;
  const edges = factors.flatMap((factor) => factor.ends.map((end) => {
    const [from, to] = [rows.get(end), rows.get(factor)];
    const d = `M${left} ${from} C${bend} ${from} ${bend} ${to} ${right} ${to}`;
    return { nodes: [end, factor], path: svg("path", { d, class: factor.miss > 0 ? "missed" : "" }) };
  }));
  const picture = svg("svg", { width, height: top }, ...bands, ...edges.map(({ path }) => path));
  const add = (node, ...shapes) => {
    const group = picture.appendChild(svg("g", { class: node.miss > 0 ? "missed" : "" }, ...shapes));
    group.onpointerenter = group.onpointerleave = ({ type }) => {
      picture.classList.toggle("tracing", type === "pointerenter");
      for (const { nodes, path } of edges) path.classList.toggle("traced", nodes.includes(node));
    };
  };
  for (const node of variables) {
    const y = rows.get(node);
    add(node, svg("circle", { cx: left, cy: y, r: 6.5 }), svg("text", { x: left - 13, y: y + 5, "text-anchor": "end" }, node.name));
  }
  for (const node of factors) {
    const y = rows.get(node);
    const square = svg("rect", { class: "factor", x: right - 5.5, y: y - 5.5, width: 11, height: 11, rx: 1.5 });
    add(node, svg("title", {}, node.meaning), square, svg("text", { x: right + 12, y: y + 5 }, caption(node)));
  }
  return picture;
}
