# Results printed in Ortiz-Haro, Karpas, Katz and Toussaint, "A Conflict-driven Interface between Symbolic Planning and
# Nonlinear Constraint Solving" (2022): means of 10 runs on one core of an i7-1165G7, with a limit of 100 s.
# A cell is [NLPs, seconds]. A method that is left out solved fewer than 70% of its runs.

# [N0, N]: the lengths of the shortest logical plan and of the shortest feasible plan found.
lengths:
  lab_1: [2, 3]
  lab_2: [2, 3]
  lab_3: [4, 5]
  lab_4: [4, 9]
  lab_5: [12, 17]
  work_1: [2, 4]
  work_2: [4, 6]
  work_3: [4, 6]
  work_4: [8, 10]
  work_5: [8, 11]
  field_1: [2, 4]
  field_2: [2, 6]
  field_3: [4, 8]
  field_4: [6, 10]
  field_5: [6, 11]

table-1:
  lab_1: {one-way: [25.0, 7.1], mbts: [25.0, 4.1], t: [21.0, 4.5], tr: [25.0, 3.2], trn: [30.0, 3.3], trng: [28.0, 3.3]}
  lab_2: {one-way: [12.0, 3.1], mbts: [28.9, 3.7], t: [32.0, 5.5], tr: [46.0, 4.3], trn: [23.0, 2.1], trng: [21.0, 2.1]}
  lab_3: {one-way: [19.0, 8.4], mbts: [34.0, 18.5], t: [26.0, 5.9], tr: [23.0, 3.1], trn: [25.0, 3.3], trng: [24.0, 3.2]}
  lab_4: {trn: [70.0, 6.5], trng: [60.1, 6.3]}
  lab_5: {tr: [87.0, 18.7], trn: [93.0, 19.1], trng: [83.0, 19.0]}
  work_1: {one-way: [77.0, 8.2], mbts: [371, 23.5], t: [50.8, 5.7], tr: [53.0, 5.7], trn: [60.8, 5.6], trng: [55.2, 5.3]}
  work_2: {tr: [113, 22.7], trn: [94.7, 19.7], trng: [86.8, 16.7]}
  work_3: {tr: [105, 19.1], trn: [95.6, 22.1], trng: [86.1, 21.4]}
  work_4: {tr: [282, 53.1], trn: [307, 56.4], trng: [270, 55.4]}
  work_5: {trn: [355, 76.0], trng: [309, 76.8]}
  field_1: {one-way: [19.0, 7.0], mbts: [90.0, 15.3], t: [19.0, 5.7], tr: [14.1, 2.9], trn: [16.0, 2.6], trng: [16.0, 3.1]}
  field_2: {tr: [46.0, 6.1], trn: [53.0, 6.3], trng: [52.5, 6.3]}
  field_3: {tr: [75.0, 11.7], trn: [84.0, 12.3], trng: [78.6, 11.7]}
  field_4: {tr: [67.0, 13.2], trn: [77.0, 13.6], trng: [76.0, 13.5]}
  field_5: {tr: [282, 56.5], trn: [289, 50.7], trng: [262, 51.4]}

table-2:
  lab_1: {trn: [30.0, 3.6], trn1: [57.0, 4.9], trn2: [46.0, 3.6], trn3: [30.0, 3.4]}
  lab_2: {trn: [23.0, 2.1], trn1: [31.0, 2.2], trn2: [27.0, 2.1], trn3: [25.0, 2.1]}
  lab_3: {trn: [25.0, 3.4], trn1: [50.6, 4.2], trn2: [42.0, 3.4], trn3: [30.0, 3.4]}
  lab_4: {trn: [71.8, 6.9], trn1: [135, 7.9], trn2: [164, 7.6], trn3: [110, 6.5]}
  lab_5: {trn: [93.0, 20.4], trn1: [285, 27.0], trn2: [278, 20.5], trn3: [207, 14.3]}
  work_1: {trn: [57.3, 5.3], trn1: [93.6, 4.8], trn2: [88.8, 5.3], trn3: [46.8, 4.7]}
  work_2: {trn: [95.0, 15.6], trn1: [195, 33.7], trn2: [164, 15.4], trn3: [78.5, 14.7]}
  work_3: {trn: [96.2, 15.7], trn1: [196, 30.2], trn2: [164, 16.3], trn3: [78.1, 13.0]}
  work_4: {trn: [308, 52.5], trn1: [1042, 111], trn2: [744, 57.1], trn3: [535, 38.3]}
  work_5: {trn: [353, 71.7], trn2: [874, 79.6], trn3: [633, 51.8]}
  field_1: {trn: [16.0, 3.2], trn1: [27.0, 3.6], trn2: [23.0, 3.1], trn3: [16.0, 2.5]}
  field_2: {trn: [53.0, 6.2], trn1: [99.0, 12.9], trn2: [75.0, 6.5], trn3: [56.0, 6.1]}
  field_3: {trn: [84.0, 12.6], trn1: [226, 27.6], trn2: [141, 12.8], trn3: [138, 13.0]}
  field_4: {trn: [77.0, 13.4], trn1: [247, 30.5], trn2: [195, 14.5], trn3: [188, 14.5]}
  field_5: {trn: [289, 50.3], trn1: [842, 103], trn2: [739, 57.5], trn3: [573, 46.4]}
