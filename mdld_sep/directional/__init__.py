"""The paper's statistics of axes: unit vectors for which x and −x are the same. It knows no audio.

Start with `dld.py`, then `mixture.py` and `em.py`.
"""
