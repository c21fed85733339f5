format: 1
robots:
  arm: {model: panda, position: [0, 0, 0], rpy: [0, 0, 1.5708]}
  rover:
    model: panda
    position: [1.9, 0, 0]
    rpy: [0, 0, 3.14159]
    base: {box: [0.4, 0.4, 0.38], x: [-1.5, 2.5], y: [-1.2, 1.2]}
fixed:
  floor: {box: [5, 3.2, 0.1], position: [0.8, 0, -0.45]}
  table: {box: [0.9, 0.9, 0.4], position: [-0.25, 0.15, -0.2]}
  bench: {box: [0.5, 0.8, 0.4], position: [2.7, 0.6, -0.2]}
  wall: {box: [0.1, 3.2, 0.6], position: [0.6, 0, -0.1], color: tan}
movable:
  a: {box: [0.2, 0.06, 0.06], position: [-0.45, 0.35, 0.03], color: red}
targets:
  finish: {position: [2.65, 0.6, 0.03]}
bindings:
  (holding ?r ?b): (grasp ?r ?b)
  (on ?b ?s): (rest ?b ?s)
  (driving ?r): (drive ?r)
