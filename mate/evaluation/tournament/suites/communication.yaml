# How much a team of cameras depends on its channel, on the map or task that --config names. The opponents talk freely.
# Scores are comparable only within one edition, so a changed copy needs another name.
version: 1
name: Communication of cameras, edition 1
team: camera

conditions:
  open: {}
  silence:
    wrappers:
      - NoCommunication: {team: camera}
  loss:
    wrappers:
      - RandomMessageDropout: {team: camera, dropout_rate: 0.5}
  bursts:
    wrappers:
      - BurstyMessageLoss: {team: camera, loss_rate: 0.5, mean_burst: 50}
  delay:
    wrappers:
      - ExtraCommunicationDelays: {team: camera, delay: 10}
  8 bytes a step:
    wrappers:
      - LimitedBandwidth: {team: camera, bytes_per_step: 8, burst: 50}
  1 byte a step:
    wrappers:
      - LimitedBandwidth: {team: camera, bytes_per_step: 1, burst: 200}
