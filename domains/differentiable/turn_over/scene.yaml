format: 1
robots:
  left: {model: panda, position: [-0.55, 0, 0]}
  right: {model: panda, position: [0.55, 0, 0], rpy: [0, 0, 3.14159]}
fixed:
  table: {box: [1.8, 1.4, 0.1], position: [0, 0, -0.05]}
movable:
  a: {box: [0.06, 0.2, 0.06], position: [-0.1, -0.25, 0.03], color: red}
targets:
  upside-down: {position: [0.1, 0.25, 0.03], rpy: [0, 3.14159, 0]}
bindings:
  (holding ?r ?b): (grasp ?r ?b)
  (on ?b ?s): (rest ?b ?s)
