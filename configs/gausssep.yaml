# Vincent's local Gaussian model with DEMIX directions, with the paper's settings for speech.
method: gausssep
locate:
  method: demix
