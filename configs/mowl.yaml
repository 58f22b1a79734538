# A mixture of wrapped Laplacians on the angle of the MDCT points. Stereo only.
# These frames are the paper's for speech; mowl-music has those for music.
method: mowl
locate:
  method: mowl
mdct:
  loudness_power: 0
  quiet_share: 0.95
