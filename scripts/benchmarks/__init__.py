"""The benchmarks behind `make bench` and `make bench-speed`."""
