"""Nodal aggregates and prolongators."""
