format: 1
clearance: 0.01
robots:
  arm:
    model: panda
    position: [0, 0, 0]
fixed:
  table:
    box: [1.6, 1.6, 0.1]
    position: [0, 0, -0.05]
movable:
  a:
    box: [0.05, 0.05, 0.05]
    position: [0.5, -0.15, 0.025]
    color: red
  b:
    box: [0.05, 0.05, 0.05]
    position: [0.5, 0.1, 0.025]
    mass: 0.1
regions:
  spot:
    body: table
    size: [0.07, 0.07]
    center: [0.5, 0.1]
targets:
  aside:
    position: [0.4, 0.3, 0.025]
bindings: {'(holding ?r ?b)': '(grasp ?r ?b)', '(on ?b ?s)': '(rest ?b ?s)'}
