// The 3D view. `content` is made by page.py; `read` turns one of its array references into a typed array.

const PRISMATIC = 2;
const ALARM = 0xff2d5f;

class SceneView {
  constructor(content, read) {
    this.content = content;
    this.times = read(content.times);
    this.renderer = new THREE.WebGLRenderer({ canvas: find("#canvas"), antialias: true, alpha: true });
    this.renderer.setPixelRatio(Math.min(devicePixelRatio, 2));
    this.renderer.shadowMap.enabled = true;
    this.scene = new THREE.Scene();
    this.camera = new THREE.PerspectiveCamera(content.camera.fov, 1, content.camera.radius / 50, content.camera.radius * 200);
    this.camera.up.set(0, 0, 1);
    this.controls = new THREE.OrbitControls(this.camera, this.renderer.domElement);
    this.controls.zoomToCursor = true;
    this.controls.addEventListener("change", () => this.redraw());
    this.controls.addEventListener("start", () => (this.orbited = true));
    this.addLights();
    const geometries = content.meshes.map((mesh) => geometryOf(mesh, read));
    this.figures = new Map();
    for (const figure of content.figures) this.addFigure(figure, geometries, read);
    this.marked = new Set();
    this.allNames = false;
    new ResizeObserver(() => this.resize()).observe(find("#stage"));
    this.resize();
  }

  addLights() {
    const { target, sun: towardsSun, radius } = this.content.camera;
    const sky = new THREE.HemisphereLight(0xf2f6ff, 0x4b4f5c, 1.35);
    sky.position.set(0, 0, 1);
    const sun = new THREE.DirectionalLight(0xfff6e8, 1.7);
    sun.target.position.fromArray(target);
    sun.position.fromArray(towardsSun).multiplyScalar(3 * radius).add(sun.target.position);
    sun.castShadow = true;
    sun.shadow.mapSize.set(2048, 2048);
    const reach = 1.3 * radius;
    Object.assign(sun.shadow, { radius: 3, normalBias: reach / 500 });
    Object.assign(sun.shadow.camera, { left: -reach, right: reach, top: reach, bottom: -reach, near: 0, far: 6 * radius });
    const headlight = new THREE.DirectionalLight(0xffffff, 0.45);
    this.camera.add(headlight, headlight.target);
    headlight.position.set(0.6, 0.2, 1);
    this.scene.add(sky, sun, sun.target, this.camera);
  }

  addFigure(figure, geometries, read) {
    const material = new THREE.MeshStandardMaterial({ vertexColors: true, roughness: figure.kind === "fixed" ? 0.9 : 0.45 });
    const root = this.figures.get(figure.rides)?.nodes[0] ?? this.scene;
    const nodes = [];
    for (const link of figure.links) {
      const node = new THREE.Group();
      (nodes[link.parent] ?? root).add(placed(new THREE.Group(), link.origin).add(node));
      nodes.push(node);
    }
    const meshes = figure.parts.map((part) => {
      const mesh = placed(new THREE.Mesh(geometries[part.mesh], material), part.pose);
      mesh.castShadow = figure.kind !== "region";
      mesh.receiveShadow = true;
      nodes[part.link].add(mesh);
      return mesh;
    });
    const label = html("div", { class: "label", hidden: "" }, figure.name);
    find("#labels").append(label);
    this.figures.set(figure.name, { ...figure, nodes, meshes, material, label, track: figure.track && read(figure.track) });
  }

  showTime(time) {
    const { times } = this;
    const before = Math.max(times.findLastIndex((sampled) => sampled <= time), 0);
    const after = Math.min(before + 1, times.length - 1);
    const share = after > before ? (time - times[before]) / (times[after] - times[before]) : 0;
    for (const { kind, links, nodes, track } of this.figures.values()) {
      if (!track) continue;
      const width = track.length / times.length;
      const [from, to] = [before * width, after * width];
      const value = (column) => track[from + column] * (1 - share) + track[to + column] * share;
      if (kind === "robot") {
        links.forEach((link, index) => {
          if (link.driver >= 0) moveJoint(nodes[index], link, link.factor * value(link.driver) + link.offset);
        });
      } else {
        nodes[0].position.set(value(0), value(1), value(2));
        nodes[0].quaternion.fromArray(track, from + 3).slerp(new THREE.Quaternion().fromArray(track, to + 3), share);
      }
    }
    this.redraw();
  }

  mark(names) {
    this.marked = new Set(names);
    for (const { name, kind, material, label } of this.figures.values()) {
      const marked = this.marked.has(name);
      // Large things get a tint only, or they would drown the small ones that matter most.
      const glow = { robot: 0.12, fixed: 0.1 }[kind] ?? 0.55;
      material.emissive.set(marked ? ALARM : 0).multiplyScalar(glow);
      material.color.set(marked ? 0xffb4c2 : 0xffffff);
      label.classList.toggle("marked", marked);
    }
    this.redraw();
  }

  showNames(all) {
    this.allNames = all;
    this.redraw();
  }

  goHome() {
    const { eye, target, aspect } = this.content.camera;
    this.controls.target.fromArray(target);
    const away = new THREE.Vector3().fromArray(eye).sub(this.controls.target);
    this.camera.position.copy(this.controls.target).addScaledVector(away, 1.08 * Math.max(1, aspect / this.camera.aspect));
    this.orbited = false;
    this.controls.update();
    this.redraw();
  }

  resize() {
    const { clientWidth, clientHeight } = find("#stage");
    this.renderer.setSize(clientWidth, clientHeight, false);
    this.camera.aspect = clientWidth / Math.max(clientHeight, 1);
    this.camera.updateProjectionMatrix();
    if (!this.orbited) this.goHome();
    this.redraw();
  }

  redraw() {
    this.pending ??= requestAnimationFrame(() => {
      this.pending = null;
      this.renderer.render(this.scene, this.camera);
      this.placeLabels();
    });
  }

  placeLabels() {
    const { clientWidth, clientHeight } = find("#stage");
    for (const { name, label, meshes, nodes } of this.figures.values()) {
      label.hidden = !(this.allNames || this.marked.has(name));
      if (label.hidden) continue;
      const point = topOf(meshes, nodes[0]).project(this.camera);
      label.hidden = point.z > 1;
      label.style.left = `${((1 + point.x) / 2) * clientWidth}px`;
      label.style.top = `${((1 - point.y) / 2) * clientHeight}px`;
    }
  }
}

function geometryOf(mesh, read) {
  const geometry = new THREE.BufferGeometry();
  const linear = (byte) => (byte / 255) ** 2.2;
  geometry.setAttribute("position", new THREE.BufferAttribute(read(mesh.vertices), 3));
  geometry.setAttribute("normal", new THREE.BufferAttribute(Float32Array.from(read(mesh.normals), (byte) => byte / 127), 3));
  geometry.setAttribute("color", new THREE.BufferAttribute(Float32Array.from(read(mesh.colors), linear), 3));
  return geometry.setIndex(new THREE.BufferAttribute(read(mesh.faces), 1));
}

function placed(object, pose) {
  object.applyMatrix4(new THREE.Matrix4().set(...pose.flat()));
  return object;
}

function moveJoint(node, link, value) {
  const axis = new THREE.Vector3(...link.axis);
  if (link.joint === PRISMATIC) node.position.copy(axis).multiplyScalar(value);
  else node.quaternion.setFromAxisAngle(axis, value);
}

// Where a label points: the middle of the top of the highest part.
function topOf(meshes, fallback) {
  const boxes = meshes.map((mesh) => new THREE.Box3().setFromObject(mesh)).sort((a, b) => b.max.z - a.max.z);
  const point = new THREE.Vector3();
  return boxes.length ? boxes[0].getCenter(point).setZ(boxes[0].max.z) : fallback.getWorldPosition(point);
}
