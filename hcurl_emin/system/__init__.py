"""The A and D of the caller: checks, Dirichlet forms, ordering, and why a solve failed."""
