"""From the channels of files to usable microphones on one clock."""
