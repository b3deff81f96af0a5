"""Readers of other programs' matrices and meshes. Formats are told by content."""
