# The paper's settings for speech. docs/paper.md lists where they depart from it.
method: soft
locate:
  method: mdct
masks:
  cut: crossing
  hard_in_stereo: true
mdct:
  frame_ms: 64  # its 32 ms, read as the hop
  loudness_power: 0
  quiet_share: 0.95
