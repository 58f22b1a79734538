"""`learned` in a room: one network, applied in sweeps over bands and frame lengths."""
