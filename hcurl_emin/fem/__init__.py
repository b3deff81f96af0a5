"""Meshes, lowest-order edge and nodal elements, and assembly."""
