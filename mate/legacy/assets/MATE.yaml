# The preset MATE-4v8-9, for scripts that name it by its path.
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
obstacle:
  radius_random_range: [25, 100]
  transmittance: 0.1
  location_random_range:
    - [200, 800, 200, 800]
    - [200, 800, -800, -200]
    - [-800, -200, -800, -200]
    - [-800, -200, 200, 800]
    - [900, 900, -500, 500]
    - [-500, 500, 900, 900]
    - [-900, -900, -500, 500]
    - [-500, 500, -900, -900]
    - [-200, 200, -200, 200]
