"""Cross-talk cancellation for close microphones: calls, headsets, podcasts, drum kits.

A track is one such microphone, and its owner the speaker whom it is meant for.
"""
