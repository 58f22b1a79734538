# The paper's settings for music. docs/paper.md lists where they depart from it.
method: soft
locate:
  method: mdct
masks:
  cut: crossing
  hard_in_stereo: true
mdct:
  frame_ms: 256  # its 128 ms, read as the hop
  high_rate_frame_ms: 92.8  # and its 46.4 ms
  loudness_power: 0
  quiet_share: 0.95
