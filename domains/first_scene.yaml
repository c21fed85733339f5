# yaml-language-server: $schema=scene.schema.json
# Metres and radians, z up. Try: gnpp solve scene.yaml -o plan.json, then gnpp view scene.yaml plan.json
robots:
  arm: {model: panda, position: [0, 0, 0]}  # or {urdf: my_arm.urdf, position: [0, 0, 0]}
fixed:
  table: {box: [1.6, 1.6, 0.1], position: [0.2, 0, -0.05]}
movable:
  a: {box: [0.05, 0.05, 0.05], position: [0.45, -0.2], drop_onto: table, color: red}  # or {mesh: part.stl, ...}
  b: {box: [0.05, 0.05, 0.05], position: [0.45, -0.2], drop_onto: a, color: blue}
regions:
  spot: {body: table, size: [0.1, 0.1], center: [0.25, 0.25]}
goal: [(rest a spot)]
