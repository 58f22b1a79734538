# A mixture of Laplacians on the angle of the MDCT points. Stereo only.
# These frames are the paper's for speech; mol-music has those for music.
method: mol
locate:
  method: mol
mdct:
  loudness_power: 0
  quiet_share: 0.95
