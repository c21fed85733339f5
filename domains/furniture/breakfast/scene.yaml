format: 1
robots:
  arm: {model: panda, position: [0, 0, 0]}
fixed:
  counter: {box: [1.7, 2.0, 0.06], position: [0.35, 0, -0.03], color: "#d8d2c6"}
  cupboard: {urdf: cupboard.urdf, position: [0.43, 0.47, 0], rpy: [0, 0, 0.8], parts: {door: hinge}, color: "#7fa8a0"}
  chest: {urdf: chest.urdf, position: [0.66, -0.3, 0], rpy: [0, 0, -0.42], parts: {drawer: runner}, color: "#c79a63"}
movable:
  mug: {mesh: mug.obj, position: [0.49, 0.53, 0.25], rpy: [0, 0, 0.8], drop_onto: cupboard, color: red, mass: 0.2}
  tea: {box: [0.045, 0.045, 0.06], position: [0.75, -0.34, 0.2], rpy: [0, 0, -0.42], drop_onto: drawer, color: green}
regions:
  shelf: {body: cupboard, link: plinth, size: [0.24, 0.3]}
  in-drawer: {body: drawer, link: bottom, size: [0.22, 0.26]}
  coaster: {body: counter, size: [0.15, 0.15], center: [-0.2, -0.52]}
  tray: {body: counter, size: [0.1, 0.1], center: [-0.37, -0.5]}
targets:
  door-shut: {part: door, range: [0, 0.02]}
  door-open: {part: door, range: [0.4, 1.8]}
  drawer-shut: {part: drawer, range: [0, 0.005]}
  drawer-open: {part: drawer, range: [0.05, 0.21]}
bindings:
  (on ?d ?p): (rest ?d ?p)
  (holding ?r ?d): (grasp ?r ?d)
  (stands ?p ?s): (rest ?p ?s)
  (gripping ?r ?p): (grasp ?r ?p)
