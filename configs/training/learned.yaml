# How `make train` builds the weights of the learned method. These are not run-time settings.

seed: 0

stages:                 # each refines the one before, in its own frame length and band
  frames_ms: [128, 32, 256, 64, 16, 128]
  bandwidths_hz: [4000, 8000, 2000, 4000, 4000, 2000]

network:
  point_width: 16       # maps for each time-frequency point
  context_width: 32     # maps for each group of four bins
  time_dilations: [1, 2, 1]
  frequency_dilations: [1, 2, 4]

data:
  pieces: 600           # of synthetic music, six seconds each
  validation_pieces: 24
  validation_mixtures: 48
  seconds: 2.56         # of one mixture; a whole number of every stage's hops
  wideband_share: 0.25  # mixtures at 16 kHz; the rest are at 8 kHz, which trains faster

optimiser:
  steps: 2800
  batch: 2              # mixtures in a step: speech and music in turn
  learning_rate: 0.008
  warmup_steps: 40
  decay_share: 0.5      # the rate falls to zero over this last share of the steps
  weight_decay: 0.03
  early_stage_weight: 0.1  # in the loss; the last stage has 1
  checkpoint_steps: 400
