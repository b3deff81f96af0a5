"""The solvers: a file a method, each with the function or class that makes it."""
