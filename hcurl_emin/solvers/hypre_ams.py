"""hypre's auxiliary-space Maxwell solver, under the name that `solver=hypre_ams` uses."""

from hcurl_emin.peers.ams import HypreAms

__all__ = ["HypreAms"]
