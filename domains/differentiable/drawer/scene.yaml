format: 1
robots:
  arm: {model: panda, position: [0, 0, 0]}
fixed:
  table: {box: [1.6, 1.8, 0.1], position: [0.3, 0.1, -0.05]}
  plinth: {box: [0.34, 0.34, 0.2], position: [0.45, 0.5, 0.1], color: tan}
  lid: {box: [0.34, 0.34, 0.02], position: [0.45, 0.5, 0.285], color: tan}
  near-side: {box: [0.015, 0.34, 0.075], position: [0.2875, 0.5, 0.2375], color: tan}
  far-side: {box: [0.015, 0.34, 0.075], position: [0.6125, 0.5, 0.2375], color: tan}
  back: {box: [0.31, 0.015, 0.075], position: [0.45, 0.6625, 0.2375], color: tan}
movable:
  drawer: {mesh: drawer.obj, position: [0.45, 0.49, 0.205], color: sienna, slide: {axis: [0, -1, 0], range: [0, 0.26]}}
  a: {box: [0.05, 0.05, 0.05], position: [0.45, 0.47, 0.24], color: red}
regions:
  inside: {body: drawer, size: [0.27, 0.28], center: [0, 0.03], depth: 0.04}
  spot: {body: table, size: [0.1, 0.1], center: [0.1, -0.5]}
bindings:
  (holding ?r ?b): (grasp ?r ?b)
  (on ?b ?s): (rest ?b ?s)
  (pulling ?r ?d): (grasp ?r ?d)
