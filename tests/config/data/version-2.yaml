# Version 2 lets each camera have a lens of its own.
version: 2
camera:
  location: [[-400, 0]]
  location_random_range: [[300, 500, -100, 100]]
  min_viewing_angle: [20, 60]
  max_sight_range: [1500, 800]
  rotation_step: [2, 10]
  zooming_step: 2.5
target:
  location: [[0, 0]]
