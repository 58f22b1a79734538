"""The command line. Each command's file parses, calls `batch`, and prints. Start with `main.py`.

Heavy imports wait until a command runs, so that `--help` is quick.
"""
