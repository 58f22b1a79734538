"""A panned mix whose channels are delayed as a whole."""
