"""Which column of a GeoDataFrame holds the regions' codes."""

import re
from collections.abc import Collection, Mapping
from typing import Any, TypeAlias

import numpy as np

from bayesx.base.errors import DataError, Word, listing, unknown
from bayesx.base.notes import Caution
from bayesx.data.text_format import exact_text
from bayesx.geo.regions import loosely

Variables: TypeAlias = Mapping[str, Collection[str]]
"""The variables of the terms that use a map, each with its distinct values as far as known."""


def code_text(code: Any) -> str:
    return exact_text(float(code)) if isinstance(code, float | np.floating) else str(code).strip()


def is_row_numbers(index: Any) -> bool:
    """Whether pandas may have made the index, and rows were perhaps dropped or sorted since."""
    return index.name is None and index.dtype.kind == "i"


def _columns(frame: Any) -> dict[str, Any]:
    return {str(name): own for name, own in frame.items() if str(own.dtype) != "geometry"}


def _keys(frame: Any) -> dict[str, Any]:
    """Returns the columns, and the named levels of the index."""
    levels = enumerate(frame.index.names)
    named = {str(name): frame.index.get_level_values(i) for i, name in levels if name is not None}
    return named | _columns(frame)


def _usual_column(frame: Any) -> str | None:
    columns = list(_columns(frame))
    candidates = [name for name in columns if name.lower() == "region"] or columns
    return candidates[0] if len(candidates) == 1 else None


def column_for(frame: Any, variables: Variables, notes: list[str]) -> str | None:
    """The column called like the variable, unless the column `region` or the only one fits it."""
    keys, usual = _keys(frame), _usual_column(frame)
    alike = [name for name in keys if name in variables]
    if not alike:
        spellings = {name.casefold() for name in variables}
        alike = [name for name in keys if re.sub(r"\W+", "_", name).casefold() in spellings]
    if not alike or usual in alike:
        return None
    if usual is not None:
        codes = [loosely(code_text(code)) for code in keys[usual]]
        values = {loosely(value) for own in variables.values() for value in own}
        if values <= set(codes):
            if codes != [loosely(code_text(code)) for code in keys[alike[0]]]:
                notes.append(
                    Caution(
                        f"the map's codes are its column {usual}, and not {alike[0]}; "
                        f"to use {alike[0]}, drop the column {usual}"
                    )
                )
            return None
    if len(alike) > 1:
        cause = f"the map's columns {listing(alike)} are all called like variables that use it"
        raise DataError(cause, "Keep one of them, or give each variable a map of its own.")
    return alike[0]


def _holds_names(codes: Any) -> bool:
    """Distinct texts cannot match a variable by chance, as row numbers and counts can."""
    texts = all(isinstance(code, str) and re.search(r"[^\W\d]", code) for code in codes)
    return texts and len(set(codes)) == len(codes)


def _unnamed_choice(frame: Any, notes: list[str]) -> Any:
    if (usual := _usual_column(frame)) is not None:
        return _columns(frame)[usual]
    if not _columns(frame):
        if is_row_numbers(frame.index):
            notes.append(
                Caution(
                    f"the map has no column of codes, so its row numbers {listing(frame.index, 3)} "
                    "stand for the regions; add a column region, or name the index"
                )
            )
        return frame.index.to_flat_index()
    candidates = keys = _keys(frame)
    if frame.index.names == [None]:
        candidates = {"the index": frame.index} | keys
    names = [name for name, own in candidates.items() if _holds_names(own)]
    if len(names) != 1:
        raise DataError(
            "the map has several columns",
            f"Name that of the codes with region=: {listing(keys)}. "
            "In bayesx.fit and %%bayesx, call it like the term's variable.",
        )
    notes.append(f"the regions are named by {names[0]}; region= chooses another column")
    return candidates[names[0]]


def feature_codes(frame: Any, region: Word | None, notes: list[str]) -> list[str]:
    """The code of each row, from the column or index `region`, or else from the obvious one."""
    keys = _keys(frame)
    if region is not None and region.text not in keys:
        raise unknown("column of the map", region, keys)
    codes = _unnamed_choice(frame, notes) if region is None else keys[region.text]
    texts = [code_text(code) for code in codes]
    if (missing := np.asarray(codes.isna()) | (np.array(texts, object) == "")).any():
        cause = f"feature {missing.argmax() + 1} of the map has no code"
        raise DataError(cause, "Give it one, or choose another column with region=.")
    return texts
