"""The kind in which each channel has an owner: calls, headsets, podcasts, drum microphones."""
