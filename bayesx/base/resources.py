"""What the machine and the installation provide: shipped folders, a cache, memory."""

import os
from pathlib import Path

from bayesx.base.errors import BayesXError
from bayesx.base.limits import usable_memory

PACKAGE = Path(__file__).resolve().parent.parent


def shipped(folder: str) -> Path:
    """`grammar` or `maps`: inside the package in a wheel, beside it in a checkout."""
    inside = PACKAGE / folder
    return inside if inside.is_dir() else PACKAGE.parent / folder


def cache_folder() -> Path | None:
    """The user's cache for bayesx, or None where there is no place to write."""
    try:
        home = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA")
        folder = Path(
            os.environ.get("BAYESX_CACHE") or Path(home or Path.home() / ".cache") / "bayesx"
        )
        folder.mkdir(parents=True, exist_ok=True)
    except (OSError, RuntimeError):
        return None
    return folder if os.access(folder, os.W_OK) else None


def require_memory(numbers: float, what: str, remedy: str) -> None:
    """Refuses at once to hold more 8-byte numbers than there is memory for."""
    if 8 * numbers > (memory := usable_memory()):
        need = f"{8 * numbers / 1e9:,.1f} GB"
        raise BayesXError(f"{what} would take {need}; there are {memory / 1e9:.1f}", remedy)
