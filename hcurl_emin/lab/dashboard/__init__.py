"""One page that compares stored runs. It works offline, and shows inline in a notebook."""

from hcurl_emin.lab.dashboard.page import Dashboard

__all__ = ["Dashboard"]
