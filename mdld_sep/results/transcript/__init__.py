"""Who said what: each person's own turns, through Whisper."""
