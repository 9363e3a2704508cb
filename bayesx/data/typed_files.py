"""Files whose columns have types of their own: Parquet, Stata, SPSS and SAS."""

import io
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from bayesx.base.errors import listing
from bayesx.base.files import foreign_format
from bayesx.base.notes import Caution
from bayesx.data.table import Table

_PARQUET, _STATA = "a Parquet file", "a Stata file"
_PYREADSTAT = {
    "an SPSS file": "read_sav",
    "a portable SPSS file": "read_por",
    "a SAS file": "read_sas7bdat",
    "a SAS transport file": "read_xport",
}
_BY_START = {
    b"PAR1": _PARQUET,
    b"<stata_dta>": _STATA,
    b"$FL2": "an SPSS file",
    b"$FL3": "an SPSS file",
    b"HEADER RECORD*******LIB": "a SAS transport file",
}
_BY_ENDING = {".dta": _STATA, ".por": "a portable SPSS file", ".sas7bdat": "a SAS file"}


def kind_of_file(raw: bytes, endings: Sequence[str]) -> str | None:
    """Names the kind of a file in words, if it is one of these."""
    by_start = (kind for start, kind in _BY_START.items() if raw.startswith(start))
    return next(by_start, None) or next(filter(None, map(_BY_ENDING.get, endings)), None)


def read_typed_file(path: Path, raw: bytes, kind: str, notes: list[str]) -> Table:
    import pandas as pd

    from bayesx.data.frames import from_frame

    labelled: list[str] = []
    with foreign_format(path, kind, extra="parquet" if kind == _PARQUET else "spss-sas"):
        if kind == _PARQUET:
            frame = pd.read_parquet(io.BytesIO(raw), dtype_backend="numpy_nullable")
            if frame.index.names == [None] and not pd.api.types.is_integer_dtype(frame.index):
                frame = frame.rename_axis("row")
        elif kind == _STATA:
            frame = pd.read_stata(io.BytesIO(raw), convert_categoricals=False)
        else:
            frame, labelled = _spss_or_sas(raw, _PYREADSTAT[kind])
    if labelled:
        remedy = "Where they are categories, write them as NAME(factor)"
        notes.append(
            Caution(f"these are read as their codes, without labels: {listing(labelled)}. {remedy}")
        )
    return from_frame(frame, notes)


def _spss_or_sas(raw: bytes, reader: str) -> tuple[Any, list[str]]:
    """Also returns the variables with value labels. What the file declares missing is missing."""
    import pyreadstat

    with tempfile.TemporaryDirectory() as folder:  # the bytes may have been unzipped
        (copy := Path(folder) / "table").write_bytes(raw)
        frame, description = getattr(pyreadstat, reader)(str(copy))
    return frame, list(description.variable_value_labels)
