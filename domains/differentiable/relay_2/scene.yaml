format: 1
robots:
  arm1: {model: panda, position: [0, 0, 0], rpy: [0, 0, 1.5708]}
  arm2: {model: panda, position: [1.1, 0, 0], rpy: [0, 0, 1.5708]}
fixed:
  table: {box: [2.7, 1.4, 0.1], position: [0.55, 0.2, -0.05]}
movable:
  a: {box: [0.2, 0.06, 0.06], position: [-0.4, 0.35, 0.03], color: red}
targets:
  finish: {position: [1.5, 0.35, 0.03]}
bindings:
  (holding ?r ?b): (grasp ?r ?b)
  (on ?b ?s): (rest ?b ?s)
