# A mixture of wrapped Laplacians on the angle of the MDCT points. Stereo only.
method: mowl
locate:
  method: mowl
mdct:
  loudness_power: 0
  quiet_share: 0.95
