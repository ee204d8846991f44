activations: {1: Tanh, 2: Linear}
offsets:
  1: &a [0.5, -1]
  2:
  - 0.1
weights:
  1:
  - - 1
    - -2
  - *a
  2: [[1.5, -0.5]]
