"""One channel, in which people are told apart by voice and by time alone."""
