"""The jobs on files: one recording, folders of them, in processes or on a cluster.

Start with `separating.py`, which takes one recording to one result folder.
"""
