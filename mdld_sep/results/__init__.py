"""A result folder, its edits, and what is made from its stems: transcript, mixdown and report.

Start with `document.py`, which is a result in memory, and then `editing/apply.py`.
"""
