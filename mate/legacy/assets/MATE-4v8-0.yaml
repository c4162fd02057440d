# The preset MATE-4v8-0, for scripts that name it by its path.
camera:
  radius: 40
  min_viewing_angle: 30
  max_sight_range: 1500
  rotation_step: 5
  zooming_step: 2.5
  location_random_range:
    - [500, 800, 500, 800]
    - [500, 800, -800, -500]
    - [-800, -500, -800, -500]
    - [-800, -500, 500, 800]
target:
  step_size: 20
  sight_range: 500
  location_random_range:
    - [-200, 200, -200, 200]
    - [-200, 200, -200, 200]
    - [-200, 200, -200, 200]
    - [-200, 200, -200, 200]
    - [-200, 200, -200, 200]
    - [-200, 200, -200, 200]
    - [-200, 200, -200, 200]
    - [-200, 200, -200, 200]
