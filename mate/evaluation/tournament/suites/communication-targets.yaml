# How much a team of targets depends on its channel, on the map or task that --config names. The opponents talk freely.
# Scores are comparable only within one edition, so a changed copy needs another name.
version: 1
name: Communication of targets, edition 1
team: target

conditions:
  open: {}
  silence:
    wrappers:
      - NoCommunication: {team: target}
  loss:
    wrappers:
      - RandomMessageDropout: {team: target, dropout_rate: 0.5}
  bursts:
    wrappers:
      - BurstyMessageLoss: {team: target, loss_rate: 0.5, mean_burst: 50}
  delay:
    wrappers:
      - ExtraCommunicationDelays: {team: target, delay: 10}
  8 bytes a step:
    wrappers:
      - LimitedBandwidth: {team: target, bytes_per_step: 8, burst: 50}
  1 byte a step:
    wrappers:
      - LimitedBandwidth: {team: target, bytes_per_step: 1, burst: 200}
