"""Jobs on files: planning them, doing one, and running many."""
