# Hyvärinen's clustering along lines: each MDCT point goes to the nearest line.
# These frames are the paper's for speech; hyvarinen-music has those for music.
method: hard
locate:
  method: hyvarinen
mdct:
  loudness_power: 0
  quiet_share: 0.95
