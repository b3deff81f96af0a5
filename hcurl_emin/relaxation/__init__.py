"""The smoothers, a file each."""
