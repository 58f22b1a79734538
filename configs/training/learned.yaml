# How `make train` builds the weights of the learned method. These are not run-time settings.
# In each cascade, a stage refines the one before, in its own frames and band.

seed: 0

data:
  pieces: 250           # of synthetic music, six seconds each
  validation_pieces: 20
  validation_mixtures: 40
  seconds: 2.56         # of one panned mixture; a whole number of every stage's hops

optimiser:
  batch: 2              # mixtures in a step
  warmup_steps: 30
  decay_share: 0.7      # the rate falls to zero over this last share of the steps
  weight_decay: 0.03
  early_stage_weight: 0.1  # in the loss; the last stage has 1
  checkpoint_steps: 200

panned:                 # below the split
  frames_ms: [128, 32, 256, 64, 16, 128]
  bandwidths_hz: [4000, 4000, 2000, 4000, 4000, 2000]
  memories: [0, 0, 3, 0, 0, 3]  # taps on either side, two frames apart, for held notes
  point_width: 16       # maps for each time-frequency point
  context_width: 32     # maps for each group of four bins
  time_dilations: [1, 2, 1]
  frequency_dilations: [1, 2, 4]
  overall: false        # whether a frame's mean over frequency is fed back
  steps: 4000
  learning_rate: 0.006

bass:                   # more stages after those, which stay as they are; cheap, since they are narrow
  frames_ms: [512, 64, 256, 128]
  bandwidths_hz: [1000, 1000, 1000, 1000]
  copies_of: [3, 4, 3, 6]  # the panned stages that they start as
  seconds: 4.096        # of one mixture
  steps: 3600
  learning_rate: 0.004

slim:                   # panned stages get split kernels, and learn to give what the whole ones gave
  least_bandwidth_hz: 4000  # narrower stages cost little, and stay as they are
  width: 24             # maps between a kernel's two halves
  mixtures: 30          # that the halves are first fitted on
  seconds: 4.096
  steps: 1800
  learning_rate: 0.0005

treble:                 # above the split, which is its bandwidths_hz
  frames_ms: [32, 32, 32]
  bandwidths_hz: [4000, 4000, 4000]
  memories: [0, 0, 0]
  point_width: 16
  context_width: 24
  time_dilations: [1, 3]
  frequency_dilations: [1, 2]
  overall: true
  steps: 1400
  learning_rate: 0.008

room:                   # one network, applied in sweeps
  scenes: 1500          # simulated, of ten seconds, and located as a user's would be
  validation_scenes: 48
  widths: [32, 32, 80]  # maps for each point, each group of four bins, and each coarse cell
  dilations: [1, 3, 9, 2]  # in time, of the coarse layers
  batch: 2              # sweeps in a step
  steps: 60000
  checkpoint_steps: 500
  learning_rate: 0.003
  weight_decay: 0.03
  sweeps:               # written into the file; training draws its own at random
    frames_ms: [256, 64, 64, 128, 32, 64, 128, 96, 256, 32, 128, 64, 192, 384]
    lows_hz: [0, 0, 1950, 0, 0, 0, 0, 0, 0, 3950, 1950, 0, 0, 0]
    highs_hz: [1000, 2000, 4000, 2000, 1000, 1000, 1500, 1000, 2000, 8000, 4000, 1500, 1000, 1000]
    least: 3            # where one talks at a time

counter:                # judges which direct paths in a room are places
  examples: 3800        # simulated scenes
  width: 48
  batch: 64
  steps: 2500
  learning_rate: 0.004
  weight_decay: 0.5

speakers:               # embeds a voice, for the joiner
  examples: 5000
  width: 128
  batch: 64
  steps: 3000
  learning_rate: 0.004
  weight_decay: 0.3

joiner:                 # judges which places are one person, and which are noise
  examples: 4300
  width: 48
  batch: 16
  steps: 4200
  learning_rate: 0.003
  weight_decay: 0.3

background:             # finds noise and late reverberation
  examples: 6000
  width: 160
  batch: 10
  steps: 5000
  learning_rate: 0.003
  weight_decay: 0.1

turns:                  # tells who is speaking
  examples: 250         # scenes, each separated by two methods
  width: 24
  batch: 12
  steps: 2000
  learning_rate: 0.003
  weight_decay: 0.5

leads:                  # tells which of two talkers leads when
  examples: 700         # rooms of four talkers, any two of whom are mixed
  width: 32
  batch: 4
  steps: 11000
  learning_rate: 0.005
  weight_decay: 0.1

speech:                 # tells speech from breaths, knocks and noise
  examples: 2000        # of those; the voices are drawn as it goes
  width: 64
  batch: 16
  steps: 8000
  learning_rate: 0.004
  weight_decay: 0.1

embedding:              # tells whose a voice is
  examples: 5000        # speakers at most
  width: 144
  batch: 96
  steps: 7500
  learning_rate: 0.004
  weight_decay: 0.1
