robots:
  arm: {model: panda, position: [0, 0, 0]}
fixed:
  table: {box: [3, 2, 0.1], position: [0, 0, -0.05]}
movable:
  a: {box: [0.05, 0.05, 0.05], position: [1.05, 0], drop_onto: table}
  stick: {box: [0.5, 0.03, 0.03], position: [0.4, -0.3], drop_onto: table, tip: [0.25, 0, 0]}
regions:
  spot: {body: table, size: [0.1, 0.1], center: [0.7, 0.4]}
goal: [(rest a spot)]
