# Conditions that a team of targets trained on 4v8-9 against greedy cameras has not met.
# The targets learned-v1 met the expert and learned-v1 cameras in training, and milder noise and some loss.
# Scores are comparable only within one edition, so a changed copy needs another name.
version: 1
name: Generalization of targets, edition 2
team: target
camera_agents: [greedy]
baselines: [random, expert]
episodes: 20
max_episode_steps: 3000

conditions:
  small map: {config: 2v4-9}
  open map: {config: 4v8-0}
  large map: {config: 8v8-9}
  16v32:
    config:
      name: 16v32-18
      camera:
        location: [
          [-732, -793], [-193, -796], [336, -781], [800, -730], [-914, -259], [-375, -262], [169, -268], [722, -263],
          [-722, 263], [-169, 268], [375, 262], [914, 259], [-800, 730], [-336, 781], [193, 796], [732, 793]]
        radius: 40
        min_viewing_angle: 30
        max_sight_range: 680
        rotation_step: 5
        zooming_step: 2.5
      target:
        location_random_range: [&t [-500, 500, -500, 500], *t, *t, *t, *t, *t, *t, *t, *t, *t, *t, *t, *t, *t, *t, *t,
          *t, *t, *t, *t, *t, *t, *t, *t, *t, *t, *t, *t, *t, *t, *t, *t]
        step_size: 20
        sight_range: 340
      obstacle:
        location_random_range: [&o [-1000, 1000, -1000, 1000],
          *o, *o, *o, *o, *o, *o, *o, *o, *o, *o, *o, *o, *o, *o, *o, *o, *o]
        radius_random_range: [25, 100]
        transmittance: 0.1
  naive cameras: {opponent: naive}
  heuristic cameras: {opponent: heuristic}
  expert cameras: {opponent: expert}
  learned-v1 cameras: {opponent: learned-v1}
  mixed lenses:
    camera:
      min_viewing_angle: [15, 30, 45, 90]
      max_sight_range: [2000, 1500, 1200, 900]
      rotation_step: [2.5, 5, 5, 10]
  failing cameras:
    wrappers:
      - CameraFailure: {failure_rate: 0.005, recovery_rate: 0.015}
  poor sightings:
    wrappers:
      - PartialObservation: {team: target, miss_rate: 0.3, position_noise: 30}
  bursty loss and delay:
    wrappers:
      - BurstyMessageLoss: {team: target, loss_rate: 0.5, mean_burst: 20}
      - ExtraCommunicationDelays: {team: target, delay: 5}
  16 bytes a step:
    wrappers:
      - LimitedBandwidth: {team: target, bytes_per_step: 16}
  greedy teammates: {teammates: greedy}
