"""Files that lie beside the package in a checkout, and inside it once installed."""

from pathlib import Path

PACKAGE = Path(__file__).resolve().parents[2]


def resource(name: str) -> Path:
    """Find a file or a folder by its path in a checkout."""
    installed = PACKAGE / name
    return installed if installed.exists() else PACKAGE.parent / name


CONFIGS = resource("configs")
