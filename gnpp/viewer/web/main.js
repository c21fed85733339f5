// Unpack the content and wire the parts together.

const ARRAY_TYPES = { float32: Float32Array, float64: Float64Array, int8: Int8Array, uint8: Uint8Array, uint32: Uint32Array };

async function arrayReader(base64) {
  const packed = Uint8Array.from(atob(base64), (letter) => letter.charCodeAt(0));
  const buffer = await new Response(new Blob([packed]).stream().pipeThrough(new DecompressionStream("deflate"))).arrayBuffer();
  return ({ type, offset, length }) => new ARRAY_TYPES[type](buffer, offset, length);
}

function showSummary({ title, status, engine, seconds, actions, conflicts, faults, explanation, notes }) {
  document.title = `${title} · gnpp`;
  find("#title").textContent = title;
  find("#status").textContent = { faulty: counted(faults.length, "fault"), scene: "start" }[status] ?? status.replace("_", " ");
  find("#status").className = status;
  find("#stats").textContent = [
    status === "solved" && counted(actions.length, "action"),
    conflicts.length && `${counted(conflicts.length, "conflict")} listed`,
    typeof seconds === "number" && `${seconds.toFixed(1)} s of planning`,
    engine && `engine ${engine}`,
  ].filter(Boolean).join("  ·  ");
  const headings = { solved: "Why this plan", no_plan: "Why there is no plan", timeout: "Ruled out so far" };
  const words = explanation ?? notes.join("\n");
  find("#explanation").hidden = !words;
  find("#explanation h2").textContent = headings[status] ?? "Assumed while reading";
  find("#explanation p").textContent = words;
  find("#side").hidden = find("#panel").hidden = !(words || actions.length || conflicts.length || faults.length);
}

function addToggle(button, onChange) {
  button.onclick = () => {
    const pressed = button.getAttribute("aria-pressed") === "false";
    button.setAttribute("aria-pressed", pressed);
    onChange(pressed);
  };
}

function addKeys(player, cards) {
  const keys = {
    " ": () => player?.play(!player.playing),
    ArrowLeft: () => player?.skip(-1),
    ArrowRight: () => player?.skip(1),
    Escape: () => cards.choose(null),
    n: () => find("#names").click(),
    p: () => find("#panel").click(),
    r: () => find("#home").click(),
  };
  document.onkeydown = (event) => {
    if (!keys[event.key] || event.ctrlKey || event.metaKey || event.altKey || find("dialog").open) return;
    event.preventDefault();
    keys[event.key]();
  };
}

async function start() {
  const content = JSON.parse(find("#content").textContent);
  showSummary(content);
  // A sound scene opens with its names shown, and the button can hide them.
  const named = content.status === "scene" && content.overview.involved.splice(0).length;
  let view;
  try {
    view = new SceneView(content, await arrayReader(content.arrays));
    view.showTime(0);
  } catch (fault) {
    Object.assign(find("#notice"), { hidden: false, textContent: `This browser cannot draw the scene: ${fault.message}` });
  }
  let player = null;
  const cards = new Cards(content, (still) => {
    if (still) player?.play(false);
    view?.showStill(still);
    if (!still) view?.showTime(player?.time ?? 0);
  });
  view?.showStill(null);
  if (content.weights) plotWeights(content.weights);
  if (content.duration > 0) {
    player = new Player(content, (time) => {
      cards.choose(null);
      view?.showTime(time);
    });
  }
  addToggle(find("#names"), (pressed) => view?.showNames(pressed));
  addToggle(find("#panel"), (pressed) => (find("#side").hidden = !pressed));
  find("#home").onclick = () => view?.goHome();
  if (named) find("#names").click();
  addKeys(player, cards);
  if (!matchMedia("(prefers-reduced-motion: reduce)").matches) player?.play(true);
  document.body.dataset.ready = "yes";
}

start();
