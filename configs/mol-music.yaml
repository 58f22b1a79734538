# As mol, with the paper's frames for music.
method: mol
locate:
  method: mol
mdct:
  loudness_power: 0
  quiet_share: 0.95
  frame_ms: 256
  high_rate_frame_ms: 92.8
