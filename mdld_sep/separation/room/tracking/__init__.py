"""Identity: which places are one person, and when each person speaks."""
