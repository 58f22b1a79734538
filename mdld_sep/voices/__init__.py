"""What one channel tells of who speaks: VAD, speaker embeddings, diarization and known voices.

Start with `cells.py`, which embeds a recording.
"""
