"""Bindings to the libraries that we compare ourselves with."""
