// Everything that follows the clock: the transport, the lanes, the plan, the caption and the plot of weights.

const DRAG = 5;

class Player {
  constructor(content, onTime) {
    Object.assign(this, { onTime, actions: content.actions, duration: content.duration, time: 0, playing: false });
    this.lanes = new Map(content.lanes.map(({ name, color }) => [name, color]));
    this.lit = [];
    this.rows = new Map();
    this.addLanes();
    this.addPlan();
    find("#player").hidden = false;
    find("#scrub").max = this.duration;
    find("#scrub").oninput = ({ target }) => this.stopAt(target.valueAsNumber);
    find("#play").onclick = () => this.play(!this.playing);
    this.seek(0);
  }

  colored(action) {
    return `--robot: ${this.lanes.get(action.robots[0]) ?? "gray"};`;
  }

  addLanes() {
    const percent = (seconds) => `${(100 * seconds) / this.duration}%`;
    for (const [name, color] of this.lanes) {
      const track = html("div", { class: "track" });
      for (const action of this.actions.filter(({ robots }) => robots.includes(name))) {
        const begin = action.begins[action.robots.indexOf(name)];
        const style = `left: ${percent(begin)}; width: ${percent(action.end - begin)}`;
        const words = action.words.filter((word, index) => !index || word !== name);
        const bar = html("div", { class: "bar", style, title: action.words.join(" ") }, spelled(words));
        bar.action = action;
        this.lit.push([bar, action]);
        track.append(bar);
      }
      this.scrubOn(track);
      find("#lanes").append(html("div", { class: "row", style: `--robot: ${color}` }, html("div", { class: "lane-name" }, name), track));
    }
  }

  addPlan() {
    find("#plan").hidden = !this.actions.length;
    for (const action of this.actions) {
      const button = html("button", { style: this.colored(action) }, spelled(action.words), html("time", {}, `${action.end.toFixed(1)} s`));
      button.onclick = () => this.stopAt(action.end);
      this.lit.push([button, action]);
      this.rows.set(action, button);
      find("#plan ol").append(html("li", {}, button));
    }
  }

  // A click on a bar goes where the action's row in the plan goes. A drag, or a click beside the bars, scrubs.
  scrubOn(track) {
    let pressedAt;
    const scrub = ({ clientX }) => {
      const { left, width } = track.getBoundingClientRect();
      this.stopAt(((clientX - left) / width) * this.duration);
    };
    track.onpointerdown = (event) => {
      const action = event.target.closest(".bar")?.action;
      pressedAt = action ? event.clientX : -Infinity;
      track.setPointerCapture(event.pointerId);
      if (action) this.stopAt(action.end);
      else scrub(event);
    };
    track.onpointermove = (event) => {
      if (!track.hasPointerCapture(event.pointerId) || Math.abs(event.clientX - pressedAt) < DRAG) return;
      pressedAt = -Infinity;
      scrub(event);
    };
  }

  play(playing) {
    this.playing = playing;
    find("#play").setAttribute("aria-label", playing ? "Pause" : "Play");
    cancelAnimationFrame(this.pending);
    if (!playing) return;
    if (this.time >= this.duration) this.seek(0);
    let last;
    const advance = (now) => {
      // A hidden tab gets no frames; on its return the motion goes on from where it was.
      this.seek(this.time + Math.min((now - (last ?? now)) / 1000, 0.5) * find("#speed").value);
      last = now;
      if (this.time < this.duration) this.pending = requestAnimationFrame(advance);
      else this.play(false);
    };
    this.pending = requestAnimationFrame(advance);
  }

  stopAt(time) {
    this.play(false);
    this.seek(time);
    this.row?.scrollIntoView({ block: "nearest" });
  }

  // Go to the instant of the next action (direction 1) or of the previous one (-1).
  skip(direction) {
    const instants = [0, ...this.actions.map(({ end }) => end), this.duration].sort((a, b) => direction * (a - b));
    this.stopAt(instants.find((instant) => direction * (instant - this.time) > 0) ?? this.time);
  }

  seek(wanted) {
    const time = (this.time = Math.min(Math.max(wanted, 0), this.duration));
    find("#scrub").value = time;
    find("#clock").textContent = `${time.toFixed(1)} / ${this.duration.toFixed(1)} s`;
    document.body.style.setProperty("--progress", time / this.duration);
    const now = this.actions.filter(({ begins, end }) => (Math.min(...begins) < time && time < end) || time === end);
    for (const [node, action] of this.lit) node.classList.toggle("now", now.includes(action));
    find("#caption").replaceChildren(...now.map((action) => html("div", { style: this.colored(action) }, spelled(action.words))));
    this.onTime(time);
    const current = now.findLast(({ end }) => end === time) ?? now[0] ?? this.actions.find(({ end }) => end > time);
    this.row = this.rows.get(current ?? this.actions.at(-1));
    const list = find("#plan ol");
    const offset = this.row?.offsetTop - list.scrollTop;
    // A row that is in sight stays put, or it would slip from under the pointer.
    if (offset < 0 || offset + this.row?.offsetHeight > list.clientHeight) list.scrollTop += offset - list.clientHeight / 2;
  }
}

// The optimiser's own clock differs from the finished motion's, so the plot has its own axis.
function plotWeights({ time, series }) {
  const extent = (values) => [values.reduce((a, b) => Math.min(a, b)), values.reduce((a, b) => Math.max(a, b))];
  const [first, last] = extent(time);
  const [low, high] = extent([0, 1, ...series.flatMap(({ values }) => values)]);
  const point = (value, index) => `${(time[index] - first) / (last - first || 1)},${0.86 - (0.72 * (value - low)) / (high - low)}`;
  const lines = series.map(({ label, color, values }) =>
    svg("polyline", { stroke: color, points: values.map(point).join(" ") }, svg("title", {}, label)));
  const tick = (style, text) => html("span", { style }, text);
  const short = (number) => Number(number.toPrecision(3));
  find("#weights .plot").append(
    svg("svg", { viewBox: "0 0 1 1", preserveAspectRatio: "none" }, ...lines),
    tick("top: 0", short(high)),
    tick("bottom: 0", `${short(low)}`),
    tick("bottom: 0; right: 0", `optimiser's time, ${short(first)} to ${short(last)}`),
  );
  series.forEach(({ label, color }, index) => {
    const entry = html("li", { style: `--series: ${color}` }, label);
    entry.onpointerenter = () => lines.forEach((line, other) => (line.style.opacity = other === index ? 1 : 0.15));
    entry.onpointerleave = () => lines.forEach((line) => (line.style.opacity = 1));
    find("#weights ul").append(entry);
  });
  find("#weights").hidden = false;
}
