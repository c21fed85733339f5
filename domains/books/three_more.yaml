# Three books are inserted one after another, in this order.
format: 1
shelf: {width: 0.6, height: 0.33}
friction: 0.5
books:
  atlas: {size: [0.04, 0.26], position: [0.16, 0.02], angle: 1.5708}
  lexicon: {size: [0.08, 0.24], position: [0.36, 0.12], angle: 0}
  novel: {size: [0.04, 0.2], position: [0.53268, 0.0966], angle: -0.5236}
insert:
  poems: {size: [0.05, 0.19]}
  cookbook: {size: [0.06, 0.25]}
  manual: {size: [0.07, 0.22]}
