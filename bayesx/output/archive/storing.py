"""Saves a fit in the present format, and loads one of any format."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from bayesx.base.errors import BayesXError, StoredFitError
from bayesx.base.options import resolve
from bayesx.language.dialects import DIALECTS
from bayesx.output.archive import format1, format2
from bayesx.output.archive.container import damaged, read_archive, write_archive
from bayesx.posterior.fit import FittedModel


def save_fit(path: Path, fit: FittedModel) -> None:
    write_archive(path, format2.encoded(fit))


def load_fit(path: Path) -> FittedModel:
    version, content = read_archive(path)
    complete = format1.is_complete(content) if version == 1 else "objects" in content
    if not complete:
        raise damaged(path)
    with _rebuilding(path):
        fit = format1.migrated(content) if version == 1 else format2.decoded(content)
        defaults = resolve(DIALECTS[fit.engine].options, (), "regress").values
    fit.options.values = defaults | fit.options.values  # options may have been added since
    return fit


@contextmanager
def _rebuilding(path: Path) -> Iterator[None]:
    """Whatever fails in a file that is whole is no damage, and the user must not give it up."""
    try:
        yield
    except MemoryError:
        raise
    except Exception as error:
        remedy = (
            "Keep the file. Unless it was edited, or memory is short, this is a fault in bayesx: "
            "report it."
        )
        if isinstance(error, StoredFitError):
            what, remedy = error.cause, error.remedy
        elif isinstance(error, BayesXError):
            what = error.cause
        elif os.environ.get("BAYESX_DEBUG"):
            raise
        else:
            what = f"internal error: {type(error).__name__}: {error}"
        cause = f"{path} is whole, but its fit cannot be rebuilt: {what}"
        raise StoredFitError(cause, remedy) from None
