"""Pass 2: from a model and blocks of audio to images."""
