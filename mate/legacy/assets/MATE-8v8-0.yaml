# The preset MATE-8v8-0, for scripts that name it by its path.
camera:
  radius: 40
  min_viewing_angle: 30
  max_sight_range: 1000
  rotation_step: 5
  zooming_step: 2.5
  location_random_range:
    - [700, 850, 700, 850]
    - [700, 850, -850, -700]
    - [-850, -700, -850, -700]
    - [-850, -700, 700, 850]
    - [500, 600, -100, 100]
    - [-100, 100, 500, 600]
    - [-600, -500, -100, 100]
    - [-100, 100, -600, -500]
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
