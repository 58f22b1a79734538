# Hyvärinen's clustering along lines: each MDCT point goes to the nearest line.
method: hard
locate:
  method: hyvarinen
mdct:
  loudness_power: 0
  quiet_share: 0.95
