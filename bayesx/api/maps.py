"""Maps as Python users hold them."""

import re
import sys
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from bayesx.base.errors import DataError, Word
from bayesx.base.options import Options
from bayesx.data.table import Table
from bayesx.data.text_format import label_of
from bayesx.geo.code_columns import Variables, column_for
from bayesx.geo.regions import RegionMap


def has_outlines(value: Any) -> bool:
    geopandas = sys.modules.get("geopandas")  # whoever holds a GeoDataFrame has imported it
    return geopandas is not None and isinstance(value, geopandas.GeoDataFrame | geopandas.GeoSeries)


def map_option(name: str) -> str:
    """A pattern for `map=NAME`."""
    return rf'\bmap\s*=\s*"?{re.escape(name)}\b'


def variables_on(name: str, text: str, tables: Iterable[Table]) -> Variables:
    """The variables of the terms in `text` that use the map, and their values in the tables."""
    terms = re.findall(rf"(\w+)\s*\([^()]*{map_option(name)}", text)
    variables: dict[str, set[str]] = {variable: set() for variable in terms}
    for table in tables:
        for variable in variables.keys() & table.columns.keys():
            column, labels = table.columns[variable], table.labels.get(variable, ())
            codes = np.unique(column[~np.isnan(column)])
            variables[variable] |= {label_of(code, labels) for code in codes}
    return variables


def column_in_file(path: Path, variables: Variables, notes: list[str]) -> str | None:
    from bayesx.geo.gis_files import read_features

    return column_for(read_features(path, None, outlines=False), variables, notes)


def to_map(value: Any, options: Options, variables: Variables, notes: list[str]) -> RegionMap:
    """`options` are those of a map's `infile`."""
    import pandas as pd

    if has_outlines(value):
        from bayesx.geo.borders import Contiguity
        from bayesx.geo.gis import from_geoframe

        frame = value.to_frame("geometry") if isinstance(value, pd.Series) else value
        region = options["region"] or column_for(frame, variables, notes)
        contiguity = Contiguity(options["contiguity"], options["snap"])
        regions = from_geoframe(frame, Word(region) if region else None, contiguity, notes)
        return replace(regions, degrees=bool(regions.degrees))  # no CRS, no degrees: as geopandas
    from bayesx.geo.matrices import from_matrix, from_neighbours

    options.forbid(list(options.given), "to a map without outlines")
    if isinstance(value, Mapping):
        return from_neighbours(value, notes)
    if isinstance(value, pd.DataFrame | np.ndarray) or sparse.issparse(value):
        return from_matrix(value, variables, notes)
    raise DataError(
        f"a map cannot be made from a {type(value).__name__}",
        "Pass a GeoDataFrame, an adjacency matrix (a DataFrame, an array or a sparse matrix), "
        "a dictionary of neighbours, or a path.",
    )
