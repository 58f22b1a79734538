"""Everyone at one loudness, in one mix and in an editor's session."""
