"""Fitting a cACGMM to a room recording, and counting its sources. A place is one component."""
