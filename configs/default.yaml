# Every setting and its default. Change one with --set KEY=VALUE, such as
# --set wiener.frame_ms=128, or several in a file of your own with --config FILE.
# A frame length is that of the whole window; frames overlap by half.

sources: auto     # -n: a number, auto (count them), or references (as many as the data set has)
method: learned   # --method: learned, wiener, hard, soft; baselines: mol, mowl, gausssep
seed: 0           # --seed: of every random choice

output:
  mono: false     # --mono: one-channel sources instead of images
  format: wav     # --format: wav (32-bit float) or flac (24-bit)

input:
  offset_threshold: 0.03  # a mean above this share of the RMS is a DC offset, and is set aside
  silence_db: -80         # a channel, or a difference of channels, this far down is silent

blocks:
  frames: 160     # frames of one transform processed at a time: changes speed and memory, not sound
  values: 1000000 # fewer frames if a block of all sources would hold more samples than this
  threads: auto   # threads for each file; auto shares the cores among --jobs

locate:
  method: peaks         # peaks, mdct (the paper's); baselines: hyvarinen, mol, mowl, demix
  window_seconds: 10    # a source need only stand out in one window of about this length
  sample_size: 20000    # most directions kept from the whole file
  frames_ms: [16, 64, 256]  # STFT frames that are searched for single-source points
  lowest_hz: 40         # rumble below is often common to all sources, and would pass for another
  highest_hz: 12000     # nothing above is searched
  quiet_db: -15         # a point this far below the average power counts half
  lossy_quiet_db: -3    # the same in MP3, Ogg and 8 bits, which move quiet points to the centre or a side
  # The rest are for stereo. With more channels they are eased: see docs/method.md.
  least_confidence_db: 12  # a point counts once its main direction leads the rest by this much
  full_confidence_db: 30   # and counts in full from here
  precise_confidence_db: 45  # when a source's exact direction is fitted, from here
  kernel_degrees: 0.4   # smoothing of the density of directions
  resolution_degrees: 2 # peaks closer than this are one source

count:
  threshold: 1.5        # a peak is a source if the root of its weight rises this far above its base
  window_penalty: 1.2   # in one window alone it needs this share more for each tenfold of windows
  close_call: 1.4       # name the runner-up when a peak is within this factor of the threshold

doubt:                  # when to warn that separation cannot work
  in_phase_share: 0.55  # a room: less than this share of the single-source points is in phase
  least_weight: 5       # fewer such points than this in an average window prove nothing
  frame_ms: 32          # phases are compared in these frames,
  lowest_hz: 1000       # and in this band: below it, even spaced microphones are nearly in phase
  highest_hz: 4000
  on_peak_share: 0.45   # no clear positions: less than this share of the points lies on the peaks,
  unexplained_db: -18   # or more energy than this lies outside the span of the peaks

em:
  restarts: 4                # k-means starts; the likeliest fit wins
  max_iterations: 500        # warn if a fit has not converged by then
  tolerance: 1.0e-6          # converged once the mean log-likelihood moves by less
  refit_tolerance: 1.0e-4    # the same, for the fit that starts from the peaks
  initial_concentration: 15  # the paper's starting k
  step_size: null            # a number selects the paper's gradient step η; null needs no step size

mdct:                   # the points of hard, soft and the paper's locators
  frame_ms: 64
  high_rate_frame_ms: null  # replaces frame_ms at 32 kHz and above
  sample_size: 20000    # most points kept for a fit
  loudness_power: 1     # a point counts as its magnitude to this power; 0 is the printed method
  quiet_share: 0        # the share of points, quietest first, that a fit leaves out

masks:
  cut: midway           # hard: midway between sources, or at the paper's crossing of densities
  q: 0.8                # soft: the paper's q
  q_of: mass            # soft keeps q of a source's mass, or down to 1 - q of its peak density
  hard_in_stereo: false # soft falls back to hard on two channels, as in the paper's experiments

wiener:                 # also the start of learned
  frame_ms: 64
  iterations: 6         # re-estimates of the source variances
  high_band_hz: 8000    # above this, where there is little energy,
  high_band_iterations: 3  # fewer re-estimates save time
  time_weight: 0.6      # of the neighbouring frames in a local variance
  frequency_weight: 0.45  # of the neighbouring bins
  rank_tolerance: 0.01  # a direction that the sources span this weakly is not inverted

learned:
  weights: null         # a folder written by training; null is the weights that ship

gausssep:
  frame_ms: 64
  neighbourhood: 5      # side of the square of points that share their variances
  most_subsets: 500     # refuse a mixture with more subsets of active sources than this

demix:
  frames_ms: [32, 64, 128]
  region: 5             # points in a row, along time or frequency, that make one region
  quiet_db: -30         # regions this far below the average power are left out
  points: 20000         # most confident regions that are clustered
  most_confidence_db: 32  # confidence levels off here, or one source splits into many clusters
  caution: 2.33         # a region's confidence is lowered by this many standard errors
  separation: 9.5       # clusters nearer than this many standard errors are merged
  membership: 3.3       # a region joins a cluster within this many standard errors

evaluate:
  references: auto      # images, sources (dry), or auto: images where a data set has them
  measures: auto        # sources, or auto: image measures when both sides are images
  length_tolerance: 0.15  # refuse lengths that differ by more than this share
  most_image_channels: 24  # sources times channels; past it, source measures: see docs/commands.md

tables:                 # of directions, given to fit
  angles: auto          # degrees, radians, or auto: as the heading says, else radians if all within 2π
  sample_size: 200000   # a longer table is fitted on this many of its rows, drawn at random

sample:
  concentration: 15     # --concentration

cluster:
  timeout_seconds: 30   # wait this long for --scheduler to answer, and for its first worker

report:                 # the spectrograms of --report
  range_db: 70          # from the loudest point of the mixture to the faintest that shows
  highest_hz: 16000
