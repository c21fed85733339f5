lab_1: {group: paper, domain: tabletop.pddl, actions: 3, paper_seconds: 3.3}
lab_2: {group: paper, domain: tabletop.pddl, actions: 3, paper_seconds: 2.1}
lab_3: {group: paper, domain: tabletop.pddl, actions: 5, paper_seconds: 3.2}
lab_4: {group: paper, domain: tabletop.pddl, actions: 9, paper_seconds: 6.3}
lab_5: {group: paper, domain: tabletop.pddl, actions: 17, paper_seconds: 19.0}
work_1: {group: paper, domain: workshop.pddl, actions: 4, paper_seconds: 5.3}
work_2: {group: paper, domain: workshop.pddl, actions: 6, paper_seconds: 16.7}
work_3: {group: paper, domain: workshop.pddl, actions: 6, paper_seconds: 21.4}
work_4: {group: paper, domain: workshop.pddl, actions: 10, paper_seconds: 55.4}
work_5: {group: paper, domain: workshop.pddl, actions: 11, paper_seconds: 76.8}
field_1: {group: paper, domain: field.pddl, actions: 4, paper_seconds: 3.1}
field_2: {group: paper, domain: field.pddl, actions: 6, paper_seconds: 6.3}
field_3: {group: paper, domain: field.pddl, actions: 8, paper_seconds: 11.7}
field_4: {group: paper, domain: field.pddl, actions: 10, paper_seconds: 13.5}
field_5: {group: paper, domain: field.pddl, actions: 11, paper_seconds: 51.4}
tower_6: {group: real, domain: tabletop.pddl, actions: 12, paper_seconds: 2.8}
obstacles: {group: real, domain: tabletop.pddl, actions: 12, paper_seconds: 8.8}
hanoi: {group: real, domain: hanoi.pddl, actions: 17, paper_seconds: 9.4}
transfer: {group: real, domain: tabletop.pddl, actions: 16, paper_seconds: 27.2}
pairs_8: {group: scale, domain: tabletop.pddl, actions: 8, paper_seconds: 5.5}
pairs_16: {group: scale, domain: tabletop.pddl, actions: 16, paper_seconds: 36.6}
pairs_28: {group: scale, domain: tabletop.pddl, actions: 28, paper_seconds: 241.9}
pairs_32: {group: scale, domain: tabletop.pddl, actions: 32}
clutter_1: {group: scale, domain: tabletop.pddl, actions: 14, paper_seconds: 11.8}
clutter_3: {group: scale, domain: tabletop.pddl, actions: 18, paper_seconds: 22.3}
clutter_6: {group: scale, domain: tabletop.pddl, actions: 24, paper_seconds: 54.7}
line_3: {group: scale, domain: tabletop.pddl, actions: 4}
line_5: {group: scale, domain: tabletop.pddl, actions: 6}
single: {group: geometry, domain: tabletop.pddl, actions: 2}
swap: {group: geometry, domain: tabletop.pddl, actions: 6}
tray: {group: geometry, domain: tabletop.pddl, actions: 8}
regrasp: {group: geometry, domain: tabletop.pddl, actions: 4}
wall: {group: geometry, domain: tabletop.pddl, actions: 2}
shelf: {group: geometry, domain: tabletop.pddl, actions: 2}
kuka: {group: geometry, domain: tabletop.pddl, actions: 4}
xarm: {group: geometry, domain: tabletop.pddl, actions: 4}
pack_5: {group: packing, domain: tabletop.pddl, actions: 12}
pack_7: {group: packing, domain: tabletop.pddl, actions: 16}
pack_10: {group: packing, domain: tabletop.pddl, actions: 22}
pack_18: {group: packing, domain: tabletop.pddl, actions: 40}
peer_pick: {group: peer, domain: tabletop.pddl, actions: 2}
peer_handover: {group: peer, domain: tabletop.pddl, actions: 3}
peer_stack3: {group: peer, domain: tabletop.pddl, actions: 6}
peer_stack4: {group: peer, domain: tabletop.pddl, actions: 8}
no_reach: {group: impossible, domain: tabletop.pddl, blame: [spot]}
no_grip: {group: impossible, domain: tabletop.pddl, blame: [crate]}
no_room: {group: impossible, domain: tabletop.pddl, blame: [spot]}
wall_handover: {group: differentiable, domain: field.pddl, engine: differentiable, actions: 7}
four_arms: {group: differentiable, domain: tabletop.pddl, engine: differentiable, actions: 9}
turn_over: {group: differentiable, domain: tabletop.pddl, engine: differentiable, actions: 3}
relay_1: {group: differentiable, domain: tabletop.pddl, engine: differentiable, actions: 2}
relay_2: {group: differentiable, domain: tabletop.pddl, engine: differentiable, actions: 3}
relay_3: {group: differentiable, domain: tabletop.pddl, engine: differentiable, actions: 4}
relay_4: {group: differentiable, domain: tabletop.pddl, engine: differentiable, actions: 5}
relay_5: {group: differentiable, domain: tabletop.pddl, engine: differentiable, actions: 6}
drawer: {group: differentiable, domain: cabinet.pddl, engine: differentiable, actions: 4}
restore_1: {group: order, domain: tabletop.pddl, actions: 10}
restore_2: {group: order, domain: tabletop.pddl, actions: 20}
restore_3: {group: order, domain: tabletop.pddl, actions: 30}
shuffle_6: {group: order, domain: tabletop.pddl, actions: 14}
shuffle_12: {group: order, domain: tabletop.pddl, actions: 26}
thicket_9: {group: order, domain: tabletop.pddl, actions: 6}
thicket_25: {group: order, domain: tabletop.pddl, actions: 10}
trapped_1: {group: routes, domain: tabletop.pddl, actions: 4}
trapped_3: {group: routes, domain: tabletop.pddl, actions: 12}
doorway_1: {group: routes, domain: field.pddl, actions: 10}
doorway_2: {group: routes, domain: field.pddl, actions: 14}
pocket: {group: routes, domain: tabletop.pddl, actions: 2}
hatch: {group: routes, domain: tabletop.pddl, actions: 3}
tray_6: {group: fit, domain: tabletop.pddl, actions: 12}
tray_9: {group: fit, domain: tabletop.pddl, actions: 18}
tray_12: {group: fit, domain: tabletop.pddl, actions: 24}
kit_3: {group: fit, domain: tabletop.pddl, actions: 6}
kit_5: {group: fit, domain: tabletop.pddl, actions: 10}
hanoi_5: {group: long, domain: hanoi.pddl, actions: 73}
hanoi_6: {group: long, domain: hanoi.pddl, actions: 147}
sort_12: {group: long, domain: field.pddl, actions: 36}
sort_28: {group: long, domain: field.pddl, actions: 84}
restack_12: {group: long, domain: tabletop.pddl, actions: 42}
restack_18: {group: long, domain: tabletop.pddl, actions: 66}
team_12: {group: long, domain: tabletop.pddl, actions: 36}
team_24: {group: long, domain: tabletop.pddl, actions: 72}
haystack_100: {group: long, domain: tabletop.pddl, actions: 7}
haystack_300: {group: long, domain: tabletop.pddl, actions: 7}
stream_kuka: {group: stream, domain: cooking.pddl, actions: 6}
stream_packed: {group: stream, domain: field.pddl, actions: 12}
breakfast: {group: furniture, domain: house.pddl, actions: 12}
