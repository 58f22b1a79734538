"""The kind of recording that microphones make of sources in a room."""
