// The 3D view. `content` is made by page.py; `read` turns one of its array references into a typed array.

const PRISMATIC = 2;
const ALARM = 0xff1744;
const FADED = 0.16;

class SceneView {
  constructor(content, read) {
    this.content = content;
    this.times = read(content.times);
    this.renderer = new THREE.WebGLRenderer({ canvas: find("#canvas"), antialias: true, alpha: true });
    this.renderer.setPixelRatio(Math.min(devicePixelRatio, 2));
    this.renderer.shadowMap.enabled = true;
    this.scene = new THREE.Scene();
    this.camera = new THREE.PerspectiveCamera(content.camera.fov, 1, content.camera.radius / 100, content.camera.radius * 200);
    this.camera.up.set(0, 0, 1);
    this.controls = new THREE.OrbitControls(this.camera, this.renderer.domElement);
    this.controls.zoomToCursor = true;
    this.controls.maxPolarAngle = 0.49 * Math.PI;
    this.controls.addEventListener("change", () => this.stayAboveFloor());
    this.controls.addEventListener("start", () => (this.orbited = true));
    this.addLights();
    const geometries = content.meshes.map((mesh) => geometryOf(mesh, read));
    this.figures = new Map();
    for (const figure of content.figures) this.addFigure(figure, geometries, read);
    this.overlay = new Overlay((point) => this.pixelOf(point));
    this.marked = content.overview;
    this.home = content.camera;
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
    this.figures.set(figure.name, { ...figure, nodes, meshes, material, track: figure.track && read(figure.track) });
  }

  showTime(time) {
    const { times } = this;
    const before = Math.max(times.findLastIndex((sampled) => sampled <= time), 0);
    const after = Math.min(before + 1, times.length - 1);
    const share = after > before ? (time - times[before]) / (times[after] - times[before]) : 0;
    for (const figure of this.figures.values()) {
      const { track, width } = figure;
      const row = (index) => (track.length > width ? track.subarray(index * width, (index + 1) * width) : track);
      if (track) pose(figure, row(before), row(after), share);
    }
    this.redraw();
  }

  // One instant in place of the motion, with all that has no part in it faded. Without a `still`, the overview.
  showStill(still) {
    if (still) {
      this.left ??= { orbited: this.orbited, eye: this.camera.position.clone(), target: this.controls.target.clone() };
      this.showTime(0);
      for (const [name, row] of Object.entries(still.poses)) pose(this.figures.get(name), row, row, 0);
    }
    this.marked = still ?? this.content.overview;
    this.paint(Boolean(still));
    this.home = still?.camera ?? this.content.camera;
    this.goHome();
    if (!still && this.left?.orbited) {
      this.camera.position.copy(this.left.eye);
      this.controls.target.copy(this.left.target);
      this.orbited = true;
      this.controls.update();
    }
    if (!still) this.left = null;
  }

  paint(fading) {
    const { culprits, involved } = this.marked;
    for (const { name, kind, backdrop, material, meshes } of this.figures.values()) {
      const isRobot = kind === "robot";
      const painted = culprits.includes(name) && !backdrop;
      const faded = fading && kind !== "fixed" && !culprits.includes(name) && !involved.includes(name);
      // A culprit is the only thing in full red, so the others lose some of their own colour.
      const paled = culprits.length && !painted && kind === "movable";
      material.color.set(painted ? (isRobot ? 0xffb4c2 : ALARM) : paled ? 0xc0c0c0 : 0xffffff);
      material.emissive.set(painted ? ALARM : paled ? 0xffffff : 0).multiplyScalar(painted && !isRobot ? 0.45 : 0.16);
      Object.assign(material, { vertexColors: !painted || isRobot, transparent: faded, depthWrite: !faded, needsUpdate: true });
      material.opacity = faded ? FADED / (isRobot ? 1.5 : 0.6) : 1;
      for (const mesh of meshes) mesh.castShadow = kind !== "region" && !faded;
    }
  }

  showNames(all) {
    this.allNames = all;
    this.redraw();
  }

  goHome() {
    const { eye, target, aspect } = this.home;
    this.controls.target.fromArray(target);
    const away = new THREE.Vector3().fromArray(eye).sub(this.controls.target);
    this.camera.position.copy(this.controls.target).addScaledVector(away, 1.08 * Math.max(1, aspect / this.camera.aspect));
    this.orbited = false;
    this.controls.update();
    this.redraw();
  }

  // Orbiting stops short of the horizon by itself, but panning and zooming would not.
  stayAboveFloor() {
    const { position } = this.camera;
    const lift = Math.max(this.content.floor + 0.04 * position.distanceTo(this.controls.target) - position.z, 0);
    position.z += lift;
    this.controls.target.z += lift;
    this.redraw();
  }

  resize() {
    const { clientWidth, clientHeight } = find("#stage");
    this.size = [clientWidth, clientHeight];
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
      const { culprits, involved, marks } = this.marked;
      const names = new Set([...culprits, ...involved, ...(this.allNames ? this.figures.keys() : [])]);
      const things = [...names].filter((name) => this.figures.has(name)).map((name) => this.outlineOf(name));
      this.overlay.draw(things, culprits, marks, this.size);
    });
  }

  // The points that a name may lead to, the best first, and the corners of what no label should cover.
  outlineOf(name) {
    const { kind, backdrop, pin, meshes, nodes } = this.figures.get(name);
    const boxes = meshes.map((mesh) => new THREE.Box3().setFromObject(mesh));
    const middle = (box) => box.getCenter(new THREE.Vector3());
    if (!boxes.length) return { name, anchors: [nodes[0].getWorldPosition(new THREE.Vector3()).toArray()], corners: [] };
    const [{ min, max }] = boxes.sort((a, b) => b.max.z - a.max.z);
    const anchors = boxes.map(middle);
    if (kind !== "movable" && kind !== "robot") anchors[0].setZ(max.z);
    if (pin) {
      anchors.unshift(nodes[0].localToWorld(new THREE.Vector3(...pin)));
    } else if (backdrop) {
      // The middle of a table may be out of sight or under something, so it is named beside what is looked at.
      const { target } = this.controls;
      const aside = new THREE.Vector3(-0.13, -0.06, 0).applyQuaternion(this.camera.quaternion);
      anchors.unshift(aside.multiplyScalar(this.camera.position.distanceTo(target)).add(target).setZ(max.z).clamp(min, max));
    }
    const corners = [min.x, max.x].flatMap((x) => [min.y, max.y].flatMap((y) => [min.z, max.z].map((z) => [x, y, z])));
    return { name, anchors: anchors.map((point) => point.toArray()), corners: kind === "robot" || backdrop ? [] : corners };
  }

  // Null for a point behind the eye.
  pixelOf(point) {
    const { x, y, z } = new THREE.Vector3(...point).project(this.camera);
    return Math.abs(z) > 1 ? null : [((1 + x) / 2) * this.size[0], ((1 - y) / 2) * this.size[1]];
  }
}

// Between two rows of a robot's joints, or of a body's position and quaternion.
function pose({ kind, links, nodes }, from, to, share) {
  const value = (column) => from[column] * (1 - share) + to[column] * share;
  if (kind === "robot") {
    links.forEach((link, index) => {
      if (link.driver >= 0) moveJoint(nodes[index], link, link.factor * value(link.driver) + link.offset);
    });
  } else {
    nodes[0].position.set(value(0), value(1), value(2));
    nodes[0].quaternion.fromArray(from, 3).slerp(new THREE.Quaternion().fromArray(to, 3), share);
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
  if (pose) object.applyMatrix4(new THREE.Matrix4().set(...pose.flat()));
  return object;
}

function moveJoint(node, link, value) {
  const axis = new THREE.Vector3(...link.axis);
  if (link.joint === PRISMATIC) node.position.copy(axis).multiplyScalar(value);
  else node.quaternion.setFromAxisAngle(axis, value);
}
