"""From a job to its stored record."""
