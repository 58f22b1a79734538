"""Pass 1: from audio to a model."""
