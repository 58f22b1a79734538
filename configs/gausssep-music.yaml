# Vincent's local Gaussian model with DEMIX directions, with the paper's settings for music.
method: gausssep
locate:
  method: demix
gausssep:
  frame_ms: 128
  neighbourhood: 15
