// Conflicts and a scene's faults as cards. The chosen one opens, and its still takes the place of the motion.

const MOST_VIOLATED = 4;
const EVIDENCE = {
  proof: ["proved", "This is certain. It follows from a bound on the geometry, such as an arm's reach or the width of its jaws. No solver was run, so there is no subgraph and no attempt to show."],
  solvers: ["confirmed", "Two different solvers failed on these constraints. That is strong evidence, though not a proof."],
  suspicion: ["suspected", "A search found no way to do this. It may have missed one, so this is not a proof."],
};

class Cards {
  constructor({ conflicts, faults, counted: inStats }, onChoice) {
    this.onChoice = onChoice;
    this.chosen = null;
    this.add("#conflicts", conflicts, detailsOf);
    this.add("#faults", faults, () => []);
    find("#still button").onclick = () => this.choose(null);
    find("#counted").hidden = (inStats ?? conflicts.length) === conflicts.length;
    find("#counted").textContent = `The file's stats count ${inStats}: those that ruled out a candidate plan during the search. ` +
      `The ${conflicts.length} listed here are those kept to explain the result, which may include proofs made before it.`;
  }

  add(section, entries, describe) {
    find(section).hidden = !entries.length;
    for (const entry of entries) {
      const [badge] = EVIDENCE[entry.evidence] ?? [];
      const button = html("button", { "aria-expanded": false }, html("span", {}, entry.explanation), badge ? html("span", { class: "badge" }, badge) : "");
      const card = { entry, describe, button, node: html("div", { class: "card" }, button) };
      button.onclick = () => this.choose(this.chosen === card ? null : card);
      find(section).append(card.node);
    }
  }

  choose(card) {
    if (card === this.chosen) return;
    for (const each of [this.chosen, card].filter(Boolean)) {
      each.button.setAttribute("aria-expanded", each === card);
      each.node.classList.toggle("chosen", each === card);
      each.button.nextSibling?.remove();
    }
    this.chosen = card;
    document.body.classList.toggle("still", Boolean(card));
    find("#still").hidden = !card;
    if (card) this.open(card);
    this.onChoice(card?.entry.still ?? null);
  }

  open({ entry, describe, node }) {
    const details = describe(entry);
    if (details.length) node.append(html("div", {}, ...details));
    find("#still b").textContent = entry.explanation;
    find("#still span").textContent = entry.facts ? momentOf(entry) : "";
    const step = node.querySelector(".candidate .shown");
    if (step) step.parentNode.scrollTop = step.offsetTop - step.parentNode.clientHeight / 2;
    node.scrollIntoView({ block: node.offsetHeight > find("#side").clientHeight - 16 ? "start" : "nearest" });
  }
}

function momentOf({ step, plan, evidence }) {
  if (step !== null) return `The solver's best attempt, at step ${step} ${plan[step - 1] ?? ""}`.trim();
  return evidence === "proof" ? "The scene at its start" : "The scene at its start: this file holds no attempt for it";
}

function detailsOf(conflict) {
  const { evidence, facts, factors, variables, plan, step } = conflict;
  const hint = (words) => html("p", { class: "hint" }, words);
  const parts = EVIDENCE[evidence] ? [html("p", { class: "evidence" }, EVIDENCE[evidence][1])] : [];
  if (!factors.length && evidence !== "proof") {
    parts.push(html("p", { class: "evidence" }, "It has no subgraph, because it did not come from solving one. " +
      "It follows from a bound such as an arm's reach, or was guessed from a similar conflict or a failed search."));
  }

  const violated = factorsOf(conflict).filter(({ miss }) => miss > 0);
  if (violated.length) {
    const rows = violated.slice(0, MOST_VIOLATED).map(({ name, amount, meaning, step }) =>
      html("li", {}, html("b", {}, amount), html("span", {}, name), html("small", {}, `Step ${step}: ${meaning}`)));
    parts.push(html("h4", {}, "What the best attempt misses"), html("ul", { class: "violated" }, ...rows));
    const more = violated.length > rows.length ? `And ${violated.length - rows.length} more. ` : "";
    if (violated.length > 1) parts.push(hint(`${more}The solver spreads a shortfall over all that can give way, so these add up.`));
  }
  if (factors.length) {
    const button = html("button", { class: "enlarge" }, `Enlarge the subgraph (${counted(factors.length, "factor")})`);
    button.onclick = () => enlarge(conflict);
    parts.push(button);
  }

  if (facts.some((state) => state.length)) {
    const states = facts.flatMap((state, index) => [index ? " then " : "", ...state.map((fact) => html("span", {}, fact))]);
    parts.push(html("h4", {}, "So no plan may pass through"), html("div", { class: "facts" }, ...states));
    if (facts.flat().some((fact) => fact.startsWith("(always "))) {
      parts.push(hint("“always” means true ever since the start: for a body, that it has not been moved yet."));
    }
  }

  if (plan.length) {
    const used = new Set(variables.map(([, time]) => time));
    const rows = plan.map((action, index) => html("li", { class: index + 1 === step ? "shown used" : used.has(index + 1) ? "used" : "" },
      html("span", {}, `step ${index + 1}`), html("span", {}, action)));
    parts.push(html("h4", {}, "The candidate plan that it ruled out"), html("ol", { class: "candidate" }, ...rows));
  } else if (factors.length) {
    parts.push(hint("Its steps count the actions of a rejected candidate plan, which this file does not hold."));
  }
  return parts;
}
