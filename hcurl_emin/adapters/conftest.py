"""DOLFINx is not on PyPI, so pytest runs the doctest of its adapter only where it is installed."""

from importlib.util import find_spec

collect_ignore = [] if find_spec("dolfinx") else ["dolfinx.py"]
