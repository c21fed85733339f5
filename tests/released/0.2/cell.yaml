robots:
  arm: {model: panda, position: [0, 0, 0]}
fixed:
  table: {box: [3, 2, 0.1], position: [0, 0, -0.05]}
  chest: {urdf: chest.urdf, position: [0.1, -0.72, 0], rpy: [0, 0, -1.5708], parts: {drawer: runner}}
movable:
  a: {box: [0.05, 0.05, 0.05], position: [0.45, -0.1], drop_onto: table}
  b: {box: [0.05, 0.05, 0.05], position: [0.45, -0.1], drop_onto: a}
  tray: {box: [0.2, 0.07, 0.02], position: [0.45, 0.15], drop_onto: table}
  c: {cylinder: {radius: 0.02, length: 0.05}, position: [0.51, 0.15], drop_onto: tray, upright: 0.3}
  d: {box: [0.03, 0.03, 0.03], position: [0.3, -0.25], drop_onto: table}
regions:
  spot: {body: table, size: [0.1, 0.1], center: [0.3, 0.4]}
targets:
  open: {part: drawer, range: [0.05, 0.1]}
  home: {robot: arm, joints: [0, -0.785, 0, -2.356, 0, 1.571, 0.785]}
zones:
  aisle: {box: [0.3, 0.3, 0.3], position: [-0.8, 0, 0.3]}
durations: {stack: 0.5}
goal: [(rest b spot), (rest a b), (rest c tray), (rest d tray), (rest drawer open), (at arm home)]
