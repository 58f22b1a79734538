"""Source separation: the pipeline, and a folder for each kind of recording.

Start with `pipeline.py`. `kind.py` is all that it knows of a kind.
"""
