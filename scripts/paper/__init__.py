"""The tables and figures of Mitianoudis (2012), under the paper's own numbers."""
