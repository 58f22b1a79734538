# Every setting and its default. Change one with --set KEY=VALUE, such as
# --set wiener.frame_ms=128, or several in a file of your own with --config FILE.
# Users may need those marked *, and those that name a flag. A frame length is the whole window's.

sources: auto     # * -n: a number, auto (count them), or references (as many as the data set has)
method: learned   # --method: learned, wiener, hard, soft; baselines: mol, mowl, gausssep
mixing: auto      # --mixing: instantaneous (panned), convolutive (a room), or auto
positions: null   # --positions: stereo positions in degrees, such as [20, 45, 70], instead of locating
seed: 0           # --seed: of every random choice

output:
  mono: false     # --mono: one-channel sources instead of images
  format: wav     # --format: wav, flac, mp3 or ogg
  bits: null      # --bits: 16, 24 or 32 (float); null is 32 for wav and 24 for flac
  only: null      # --only: the sources to write, such as [1, 3]; the others go into rest.wav
  join: null      # --join: sources that are one, such as 1+4,2+5
  names: null     # --names: of the files in their order, such as anna,ben; an empty one is left as it is
  debleed: false  # --debleed: a track for each microphone, without the other microphones' owners
  turns: false    # --turns: also write who spoke when
  denoise: false  # --denoise: take the background out, into noise.wav
  dereverb: false # --dereverb: take late reverberation out, into reverb.wav
  transcribe: false  # --transcribe: also write who said what
  export: null    # --export: any of docx, textgrid, eaf and csv
  mixdown: false  # --mixdown: also write a mix with everyone at one loudness, and editors' sessions
  mixdown_format: wav  # --mixdown-format: wav, flac, mp3 or ogg
  loudness: -16   # * of that mix, in LUFS
  quality: 0.9    # * of mp3 and ogg, from 0 to 1
  lock_seconds: 30  # wait this long for another run that is writing the same result

transcript:
  model: openai/whisper-small  # * a Whisper model's name on Hugging Face, or its folder
  language: auto  # * or a code such as en; auto is judged for each stretch
  vocabulary: null  # --vocabulary: words to expect, beside the people's names
  beam: 1         # * hypotheses kept while decoding; 5 is slower, and can be a little better

input:
  offset_threshold: 0.03  # a mean above this share of the RMS is a DC offset, and is set aside
  silence_db: -80         # a channel, or a difference of channels, this far down is silent
  twin_db: -50            # channels whose difference is steady and this far down are one channel twice
  clipped_share: 0.0001   # warn if more of the samples than this are cut flat at the peak
  start: 0                # --start: seconds, or [H:]M:S
  end: null               # --end
  track: auto             # * which audio track of a file, from 1; a list, or all; auto is its main one
  channels: null          # --channels: use just these, such as 2-5,8
  align: auto             # * --merge lines up files from separate recorders: auto, or never

blocks:
  frames: 160     # frames of one transform processed at a time: changes speed and memory, not sound
  values: 1000000 # fewer frames if a block of all sources would hold more samples than this
  threads: auto   # * threads for each file; auto shares the cores among --jobs

locate:
  method: peaks         # peaks, mdct (the paper's); baselines: hyvarinen, mol, mowl, demix
  window_seconds: 10    # a source need only stand out in one window of about this length
  sample_size: 20000    # most directions kept from the whole file
  frames_ms: [16, 64, 256]  # STFT frames that are searched for single-source points
  lowest_hz: 40         # rumble below is often common to all sources, and would pass for another
  highest_hz: 12000     # nothing above is searched
  quiet_db: -15         # * a point this far below the average power counts half
  lossy_quiet_db: -3    # the same in MP3, Ogg and 8 bits, which move quiet points to the centre or a side
  # The rest are for stereo. With more channels they are eased: see docs/method.md.
  least_confidence_db: 12  # a point counts once its main direction leads the rest by this much
  full_confidence_db: 30   # and counts in full from here
  precise_confidence_db: 45  # when a source's exact direction is fitted, from here
  kernel_degrees: 0.4   # * smoothing of the density of directions
  resolution_degrees: 2 # * peaks closer than this are one source

count:
  threshold: 1.5        # * a peak is a source if the root of its weight rises this far above its base
  window_penalty: 1.2   # in one window alone it needs this share more for each tenfold of windows
  close_call: 1.4       # name the runner-up when a peak is within this factor of the threshold
  faintest: 0.25        # in stereo, a peak of this share of the threshold gets a second look:
  least_gain: 0.012     # its score is multiplied by what it explains, in units of this
  ridge_share: 0.2      # two peaks are one wide source if the density between them stays above this

routing:                # when to take audio for a room
  delayed_share: 0.13   # a room: more than this share of the clear sounds arrives with a delay,
  in_phase_share: 0.55  # or less than this share of the single-source points is in phase
  least_weight: 5       # fewer such points than this in an average window prove nothing
  windows: 8            # most windows that are looked at for this
  frame_ms: 32          # phases are compared in these frames,
  lowest_hz: 1000       # and in this band: below it, even spaced microphones are nearly in phase
  highest_hz: 4000

doubt:                  # when to warn that separation cannot work
  reach_ms: 16          # out of step: the channels agree only at a longer lag than this
  on_peak_share: 0.45   # no clear positions: less than this share of the points lies on the peaks,
  unexplained_db: -18   # or more energy than this lies outside the span of the peaks
  one_position_share: 0.9  # nothing to split: more of the sound than this lies at one position
  coded_share: 0.01     # made by lossy coding: less than this lies at a source at 0°, 45° or 90°
  missing_gain: 0.03    # a source is missing: one more position would explain this much
  weak_peak: 4          # a position is loose: its peak is under this many times the threshold,
  blur_degrees: 0.8     # and its points lie this far from it on average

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

room:
  distribution: gaussian  # * at each frequency: gaussian (complex angular), or laplacian (the complex DLD)
  highest_hz: 8000      # the model stops here; above it, each segment is fitted as it is separated
  excerpt_seconds: 60   # * of stereo that a longer recording is located from; less with more channels
  piece_seconds: 2      # the excerpt is made of pieces of this length
  least_agreement: 0.4  # it is a panned mix with late channels if one delay fits all sounds this well,
  least_in_phase: 0.75  # and undoing it puts this share of the single-source points in phase
  level_spread_db: 4    # for locating, a microphone is raised to within this of the loudest
  polarity_margin: 0.1  # a microphone is reversed if its onsets oppose the others' by this much; 1 is never
  rounds: [6, 4, 4]     # of EM, in frames of 64 ms, then 128 ms, and so on
  loading: 0.01         # added to the eigenvalues of a whitened covariance
  sharpness: 1.2        # inverse temperature of the spatial likelihood with two microphones,
  easing: 0.8           # which falls as the number of microphones to this power
  band_hz: 250          # a source's activity is gathered in bands of this width,
  reach_hz: 500         # shared with bands this near,
  far_weight: 0.05      # and by this much with all others;
  tilt_hz: 2000         # a band this high counts half
  least_activity: 0.003
  steady_db: 0.8        # a band has steady noise if its quietest frames lie this close together
  noise_margin_db: 3    # a point this far above that noise counts a quarter
  close_call: 4         # name the runner-up if its odds are within this factor
  least_seconds: 4      # warn if there is less sound than this
  least_direct: 0.25    # warn of reverberation if less of the onsets than this lies on direct paths
  segment_seconds: 12   # separated at a time; a recording of up to 1.5 times this is one segment
  overlap_seconds: 0.75 # segments fade into each other over this time
  activity_rounds: 3    # estimates of who is active in a segment
  variance_power: 0.8   # wiener: a source's variance is its responsibility to this power
  again_frames_ms: [64, 128]  # wiener: the estimate is made again in each of these frames,
  again_share: 0.6      # and counts this much against the one before
  again_trust: 1.3      # power of the earlier estimate's local shares, as the prior,
  again_sharpness: 0.65 # and the inverse temperature of the spatial likelihood

learned:
  weights: null         # * a folder written by training; null is the weights that ship
  segmentation: auto    # * who speaks when: auto fetches the network once; a folder with it; or built-in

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
  references: auto      # * images, sources (dry), or auto: images where a data set has them
  measures: auto        # sources, or auto: image measures when both sides are images
  length_tolerance: 0.15  # refuse lengths that differ by more than this share
  engine: auto          # mir_eval, blocks, or auto: mir_eval for a clip of SiSEC's size, which has
  clip_samples: 200000  # at most this many samples,
  most_image_channels: 12  # and at most this many references times channels
  window_seconds: null  # --window: also score in windows of this length, and give the medians
  lag: 0                # * samples by which the estimates are late; auto finds it for each
  most_lag_seconds: 1   # the furthest that a lag is looked for
  level_tolerance_db: 10  # note estimates whose level is further than this from the references'

tables:                 # of directions, given to fit
  angles: auto          # degrees, radians, or auto: as the heading says, else radians if all within 2π
  convention: auto      # * of two angles, such as trend-plunge; vectors; or auto: as the headings say
  sample_size: 200000   # a longer table is fitted on this many of its rows, drawn at random

sample:
  concentration: 15     # --concentration

cluster:
  timeout_seconds: 30   # wait this long for --scheduler to answer, or while it has no worker

report:                 # the spectrograms of --report
  range_db: 70          # from the loudest point of the mixture to the faintest that shows
  highest_hz: 16000
