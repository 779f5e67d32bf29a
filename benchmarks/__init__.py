"""Whole-process timings beside peers: `python -m benchmarks --help`."""
