"""Project tooling: the demo, the benchmarks and training. Run as `python -m scripts.NAME`."""
