"""Data frames on their way into a call, and answers on their way out."""

import os
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from bayesx.api.maps import has_outlines
from bayesx.base.arrays import Floats
from bayesx.base.errors import BayesXError
from bayesx.data.frames import as_pandas, from_frame, to_frame
from bayesx.data.table import Kind, Table
from bayesx.geo.regions import RegionMap
from bayesx.model.bases.indicators import lookup

Data: TypeAlias = pd.DataFrame | Mapping[str, Any] | Any
"""A DataFrame of pandas, geopandas or polars, an Arrow table, or a dictionary of columns."""


def frame_from(data: Data) -> pd.DataFrame:
    """A dictionary of single values, or a row of a frame, is one row."""
    if isinstance(data, pd.Series) and not pd.api.types.is_numeric_dtype(data.index):
        data = data.to_dict()
    if isinstance(data, Mapping) and data and not any(np.ndim(x) for x in data.values()):
        data = [dict(data)]
    try:
        return as_pandas(data)
    except (TypeError, ValueError) as error:
        remedy = "Pass a DataFrame, or a dictionary of columns of one length."
        if isinstance(data, str | os.PathLike):
            remedy = "Read the file first, as with pandas.read_csv."
        raise BayesXError(f"the data are no table: {error}", remedy) from None


def table_from(data: Data, used: Collection[str], notes: list[str], renames: bool = True) -> Table:
    """Converts a frame. Nothing is said of columns that are not among the `used` ones.

    Unless it `renames`, a column such as day.of.year is day_of_year without a warning.
    """
    table = from_frame(data, notes, used, renames)
    if table.rows == 0:
        raise BayesXError("the data have no rows", "Pass a DataFrame, or a dictionary of columns.")
    return table


def answer_frame(table: Table, with_dates: bool = True) -> pd.DataFrame:
    """Returns categories under their labels, and dates as dates or as their numbers of days."""
    kinds: dict[str, Kind] = {
        name: kind for name, kind in table.kinds.items() if kind == "date" and with_dates
    }
    return to_frame(replace(table, kinds=kinds), typed=True)


def with_geometry(frame: pd.DataFrame, shapes: Any, crs: Any) -> pd.DataFrame:
    import geopandas

    return geopandas.GeoDataFrame(frame, geometry=np.asarray(shapes), crs=crs)


def on_regions(frame: pd.DataFrame, regions: RegionMap, codes: Floats) -> pd.DataFrame:
    """Returns a GeoDataFrame with each row's region. A code that the map lacks has none."""
    from bayesx.geo.gis import to_geoframe

    shapes = np.array([*to_geoframe(regions).geometry, None], object)
    return with_geometry(frame, shapes[lookup(regions.codes, codes)], regions.crs)


def geometry_of(data: Any) -> Any:
    """Returns the active geometry of a GeoDataFrame, and else None."""
    return data.geometry if has_outlines(data) and data.active_geometry_name in data else None
