robots:
  arm: {model: panda, position: [0, 0, 0]}
fixed:
  table: {box: [2, 2, 0.1], position: [0, 0, -0.05]}
movable:
  puck: {cylinder: {radius: 0.03, length: 0.03}, position: [0.5, -0.2, 0.015]}
regions:
  slot: {body: table, size: [0.08, 0.04], center: [0.5, 0.2]}
goal: [(rest puck slot)]
