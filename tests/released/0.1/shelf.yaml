# The shelf of `gnpp demo books`: number 60 of benchmark/books_6.yaml, counting from 0.
format: 1
shelf: {width: 0.792, height: 0.33}
friction: 0.5
books:
  b1: {size: [0.09843, 0.23081], position: [0.05024, 0.1154], angle: 0.0}
  b2: {size: [0.07832, 0.1911], position: [0.13933, 0.09555], angle: 0.0}
  b3: {size: [0.11799, 0.2461], position: [0.29778, 0.13341], angle: 0.65892}
  b4: {size: [0.08787, 0.18333], position: [0.51207, 0.04394], angle: 1.5708}
  b5: {size: [0.07867, 0.2429], position: [0.6985, 0.12523], angle: -0.50867}
insert:
  new: {size: [0.05853, 0.26362]}
