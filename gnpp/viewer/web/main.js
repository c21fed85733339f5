// Unpack the content and wire the parts together.

const ARRAY_TYPES = { float32: Float32Array, float64: Float64Array, int8: Int8Array, uint8: Uint8Array, uint32: Uint32Array };

async function arrayReader(base64) {
  const packed = Uint8Array.from(atob(base64), (letter) => letter.charCodeAt(0));
  const buffer = await new Response(new Blob([packed]).stream().pipeThrough(new DecompressionStream("deflate"))).arrayBuffer();
  return ({ type, offset, length }) => new ARRAY_TYPES[type](buffer, offset, length);
}

function showSummary({ title, status, engine, seconds, actions, conflicts, explanation }) {
  document.title = `${title} · gnpp`;
  find("#title").textContent = title;
  find("#status").textContent = status.replace("_", " ");
  find("#status").className = status;
  find("#stats").textContent = [
    status === "solved" && counted(actions.length, "action"),
    conflicts.length && counted(conflicts.length, "conflict"),
    seconds !== null && `${seconds.toFixed(1)} s of planning`,
    engine && `engine ${engine}`,
  ].filter(Boolean).join("  ·  ");
  find("#explanation").hidden = !explanation;
  find("#explanation h2").textContent = { solved: "Why this plan", no_plan: "Why there is no plan", timeout: "Ruled out so far" }[status];
  find("#explanation p").textContent = explanation;
}

function showConflicts({ conflicts, offenders }, view) {
  const cards = conflicts.map(conflictCard);
  cards.forEach((card, index) => {
    card.onclick = () => {
      const chosen = card.getAttribute("aria-pressed") === "false";
      for (const other of cards) other.setAttribute("aria-pressed", chosen && other === card);
      view?.mark(chosen ? conflicts[index].things : offenders);
    };
    card.onkeydown = ({ key }) => key === "Enter" && card.click();
  });
  find("#conflicts").hidden = !cards.length;
  find("#conflicts").append(...cards);
  view?.mark(offenders);
}

function addToggle(button, onChange) {
  button.onclick = () => {
    const pressed = button.getAttribute("aria-pressed") === "false";
    button.setAttribute("aria-pressed", pressed);
    onChange(pressed);
  };
}

function addKeys(player) {
  const keys = {
    " ": () => player?.play(!player.playing),
    ArrowLeft: () => player?.skip(-1),
    ArrowRight: () => player?.skip(1),
    n: () => find("#names").click(),
    p: () => find("#panel").click(),
    r: () => find("#home").click(),
  };
  document.onkeydown = (event) => {
    if (!keys[event.key] || event.ctrlKey || event.metaKey || event.altKey || event.target.matches("select")) return;
    event.preventDefault();
    keys[event.key]();
  };
}

async function start() {
  const content = JSON.parse(find("#content").textContent);
  showSummary(content);
  let view;
  try {
    view = new SceneView(content, await arrayReader(content.arrays));
    view.showTime(0);
  } catch (fault) {
    Object.assign(find("#notice"), { hidden: false, textContent: `This browser cannot draw the scene: ${fault.message}` });
  }
  showConflicts(content, view);
  if (content.weights) plotWeights(content.weights);
  const player = content.duration > 0 ? new Player(content, (time) => view?.showTime(time)) : null;
  addToggle(find("#names"), (pressed) => view?.showNames(pressed));
  addToggle(find("#panel"), (pressed) => (find("#side").hidden = !pressed));
  find("#home").onclick = () => view?.goHome();
  addKeys(player);
  if (!matchMedia("(prefers-reduced-motion: reduce)").matches) player?.play(true);
  document.body.dataset.ready = "yes";
}

start();
