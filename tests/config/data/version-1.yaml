# Format version 1, with every key. It has to load for ever, so never edit it.
version: 1
name: Yard
max_episode_steps: 2000
num_cargoes_per_target: 6
high_capacity_target_split: 0.25
targets_start_with_cargoes: false
shuffle_entities: true
bounty_factor: 0.5
reward_type: sparse
camera:
  location:
    - [-400, 0]
  location_random_range:
    - [300, 500, -100, 100]
  radius: 30
  min_viewing_angle: 45
  max_sight_range: 1200
  rotation_step: 4
  zooming_step: 1.5
target:
  location:
    - [0, 300]
  location_random_range:
    - {low: [-100, -50], high: [100, 50]}
  step_size: 15
  sight_range: 400
obstacle:
  location:
    - [0, -500]
  radius_random_range: [40, 80]
  transmittance: 0.2
