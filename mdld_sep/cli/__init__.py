"""The command line: parse, call, print. Commands import numpy only once they run."""
