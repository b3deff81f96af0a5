"""Systems to solve: generated ones, and those read from files."""
