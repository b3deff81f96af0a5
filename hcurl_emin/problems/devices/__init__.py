"""Generated devices of iron, coils and air, in SI units. They need Netgen."""

from hcurl_emin.problems.devices.problem import device_problem

__all__ = ["device_problem"]
