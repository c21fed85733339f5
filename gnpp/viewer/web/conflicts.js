// A conflict as a card: its words, its facts, and its infeasible subgraph with one band per step.

const ROW = 23;
const EDGE_SPAN = 100;
const LETTER = 6.4;

function conflictCard({ explanation, facts, variables, factors }) {
  const card = html("div", { class: "conflict", role: "button", tabindex: 0, "aria-pressed": false }, html("p", {}, explanation));
  const states = facts.flatMap((state, index) => [index ? " then " : "", ...state.map((fact) => html("span", {}, fact))]);
  if (facts.some((state) => state.length)) card.append(html("div", { class: "facts" }, ...states));
  if (variables.length) card.append(html("div", { class: "subgraph" }, subgraph(variables, factors)));
  return card;
}

// Variables stand on the left and factors on the right, so that every name has a line to itself.
function subgraph(variableList, factorList) {
  const variables = variableList.map(([name, step]) => ({ name, step }));
  const steps = [...new Set(variables.map(({ step }) => step))].sort((a, b) => a - b);
  const factors = factorList.map(([name, indices]) => {
    const ends = indices.map((index) => variables[index]);
    return { name, ends, step: Math.max(steps[0], ...ends.map(({ step }) => step)) };
  });
  const widest = (nodes) => LETTER * Math.max(4, ...nodes.map(({ name }) => name.length));
  const left = widest(variables) + 56;
  const right = left + EDGE_SPAN;
  const width = right + widest(factors) + 22;

  const bands = [];
  let top = 0;
  for (const step of steps) {
    const [ownVariables, ownFactors] = [variables, factors].map((nodes) => nodes.filter((node) => node.step === step));
    const height = ROW * Math.max(ownVariables.length, ownFactors.length) + 8;
    const spread = (nodes) => nodes.forEach((node, index) => (node.y = top + 4 + ((index + 0.5) * (height - 8)) / nodes.length));
    const middle = ({ ends }) => ends.reduce((sum, { y }) => sum + y, 0) / Math.max(ends.length, 1);
    spread(ownVariables);
    spread(ownFactors.sort((a, b) => middle(a) - middle(b)));
    bands.push(svg("rect", { class: "band", y: top, width, height, rx: 7 }), svg("text", { class: "step", x: 6, y: top + 13 }, `step ${step}`));
    top += height + 4;
  }

  const bend = left + EDGE_SPAN / 2;
  const edges = factors.flatMap(({ y, ends }) =>
    ends.map((end) => svg("path", { d: `M${left} ${end.y} C${bend} ${end.y} ${bend} ${y} ${right} ${y}` })));
  const circles = variables.flatMap(({ name, y }) => [
    svg("circle", { cx: left, cy: y, r: 6.5 }),
    svg("text", { x: left - 13, y: y + 4, "text-anchor": "end" }, name),
  ]);
  const squares = factors.flatMap(({ name, y }) => [
    svg("rect", { class: "factor", x: right - 5.5, y: y - 5.5, width: 11, height: 11, rx: 1.5 }),
    svg("text", { x: right + 12, y: y + 4 }, name),
  ]);
  const frame = { viewBox: `0 0 ${width} ${top}`, style: `width: 100%; min-width: ${0.75 * width}px; max-width: ${1.15 * width}px` };
  return svg("svg", frame, ...bands, ...edges, ...circles, ...squares);
}
