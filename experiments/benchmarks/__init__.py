"""The parts of `experiments/benchmark.py`, a file each."""
