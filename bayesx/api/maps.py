"""Maps as Python users hold them."""

import os
import re
import sys
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from bayesx.api.calls import settings_of, word_of
from bayesx.base.errors import DataError, Word
from bayesx.base.options import Options, resolve
from bayesx.base.paths import Paths
from bayesx.data.table import Table
from bayesx.data.text_format import label_of
from bayesx.geo.code_columns import Variables, column_for
from bayesx.geo.reading import MAP_OPTIONS, map_format, read_map
from bayesx.geo.regions import RegionMap
from bayesx.output.files.graphics_script import map_source


def has_outlines(value: Any) -> bool:
    geopandas = sys.modules.get("geopandas")  # whoever holds a GeoDataFrame has imported it
    return geopandas is not None and isinstance(value, geopandas.GeoDataFrame | geopandas.GeoSeries)


def map_option(name: str) -> str:
    """Returns a pattern for `map=NAME`."""
    return rf'\bmap\s*=\s*"?{re.escape(name)}\b'


def variables_on(name: str, text: str, tables: Iterable[Table]) -> Variables:
    """Returns the variables of the terms in `text` that use the map, with their values."""
    terms = re.findall(rf"(\w+)\s*\([^()]*{map_option(name)}", text)
    variables: dict[str, set[str]] = {variable: set() for variable in terms}
    for table in tables:
        for variable in variables.keys() & table.columns.keys():
            column, labels = table.columns[variable], table.labels.get(variable, ())
            codes = np.unique(column[~np.isnan(column)])
            variables[variable] |= {label_of(code, labels) for code in codes}
    return variables


def map_from(
    value: Any, keywords: Mapping[str, object], variables: Variables, paths: Paths, notes: list[str]
) -> tuple[RegionMap, str]:
    """Returns a map, and its `map_source` if it is read from a file.

    `keywords` are options of a map's `infile`. `variables` help to find the regions' codes.
    """
    if not isinstance(value, str | os.PathLike):
        options = resolve(MAP_OPTIONS, settings_of(keywords), "map")
        return _from_object(value, options, variables, notes), ""
    name, given, on_codes = word_of(value), dict(keywords), list[str]()
    if map_format(Path(name.text)) != "gis":
        if given.get("snap") == 0:
            del given["snap"]  # such files are read exactly anyway
    elif variables:
        from bayesx.geo.gis_files import read_features

        features = read_features(paths.for_reading(name), None, outlines=False)
        given["region"] = column_for(features, variables, on_codes)
    options = resolve(MAP_OPTIONS, settings_of(given), "infile")
    regions, path = read_map(name, options, paths, notes)
    notes += on_codes
    return regions, map_source(path, options)


def _from_object(value: Any, options: Options, variables: Variables, notes: list[str]) -> RegionMap:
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
