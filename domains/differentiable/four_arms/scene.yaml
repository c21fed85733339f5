format: 1
robots:
  northwest: {model: panda, position: [-0.55, 0.5, 0], rpy: [0, 0, -1.5708]}
  southwest: {model: panda, position: [-0.55, -0.5, 0], rpy: [0, 0, 1.5708]}
  northeast: {model: panda, position: [0.55, 0.5, 0], rpy: [0, 0, -1.5708]}
  southeast: {model: panda, position: [0.55, -0.5, 0], rpy: [0, 0, 1.5708]}
fixed:
  table: {box: [2.8, 1.8, 0.1], position: [0, 0, -0.05]}
movable:
  a: {box: [0.2, 0.06, 0.06], position: [-1.05, 0.35, 0.03], color: red}
  b: {box: [0.2, 0.06, 0.06], position: [-0.95, 0, 0.03], color: green}
  c: {box: [0.2, 0.06, 0.06], position: [-1.05, -0.35, 0.03], color: blue}
targets:
  a-finish: {position: [1.05, 0.35, 0.03]}
  b-finish: {position: [0.95, 0, 0.03]}
  c-finish: {position: [1.05, -0.35, 0.03]}
bindings:
  (holding ?r ?b): (grasp ?r ?b)
  (on ?b ?s): (rest ?b ?s)
