"""The solvers, a file a method, and the checks and the hierarchy that they share."""
