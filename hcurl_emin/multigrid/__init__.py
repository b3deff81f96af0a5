"""Solving with a hierarchy: smoothers, cycles and conjugate gradients."""
