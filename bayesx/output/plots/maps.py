"""Choropleth maps."""

import math
from collections.abc import Mapping
from typing import Any, Literal

import geopandas
import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from bayesx.base.arrays import Floats
from bayesx.base.errors import BayesXError
from bayesx.base.options import Options
from bayesx.geo.regions import RegionMap, Ring
from bayesx.output.plots.canvas import Canvas
from bayesx.output.plots.palettes import palette
from bayesx.output.plots.ticks import space_ticks

Meaning = Literal["number", "ratio", "probability"]
"""What the values of a map are. The colours of ratios centre on 1, and of probabilities on 1/2."""

_BORDER = "#555555"
_NO_VALUE = {"facecolor": "white", "edgecolor": _BORDER, "hatch": "////"}
_LONGER_SIDE, _PANELS_WIDTH = 420, 600


def _polygon(ring: Ring, rings: tuple[Ring, ...]) -> Any:
    outer = shapely.Polygon(ring.points)
    holes = [r.points for r in rings if r.hole and outer.covers(shapely.LineString(r.points))]
    return shapely.orient_polygons(shapely.Polygon(ring.points, holes)) if holes else outer


def _polygons(regions: RegionMap) -> Any:
    """Returns a row for each ring, the largest first, so that enclaves are drawn on top."""
    outlines = regions.require_outlines()
    owners = [i for i, rings in enumerate(outlines) for ring in rings if not ring.hole]
    shapes = [_polygon(ring, rings) for rings in outlines for ring in rings if not ring.hole]
    frame = geopandas.GeoDataFrame({"region": owners}, geometry=shapes)
    return frame.iloc[
        np.argsort(
            -shapely.area(shapely.polygons(shapely.get_exterior_ring(shapes))), kind="stable"
        )
    ]


def _height_over_width(regions: RegionMap, frame: Any) -> float:
    west, south, east, north = frame.total_bounds
    return float(np.clip(regions.aspect * (north - south) / ((east - west) or 1), 0.2, 2))


def _grid(regions: RegionMap, frame: Any, count: int) -> tuple[int, int, float, float]:
    """Returns the rows and columns for so many maps, and the width and height of them all."""
    ratio = _height_over_width(regions, frame)
    if count == 1:
        return 1, 1, _LONGER_SIDE / max(ratio, 1), _LONGER_SIDE * min(ratio, 1)
    rows = math.ceil(count / min(count, math.ceil(math.sqrt(1.5 * ratio * count))))
    columns = math.ceil(count / rows)
    width = min(_PANELS_WIDTH / columns, _LONGER_SIDE / max(ratio, 1))
    return rows, columns, width * columns, (width * ratio + 15) * rows + 20


def map_size(regions: RegionMap, count: int) -> tuple[float, float]:
    """Returns the width and the height, in points, that so many maps take."""
    return _grid(regions, _polygons(regions), count)[2:]


def map_plot(
    canvas: Canvas,
    regions: RegionMap,
    values: Floats | None,
    label: str,
    meaning: Meaning = "number",
) -> Figure:
    """`values` has one entry for each region; regions where it is missing are hatched."""
    options, frame = canvas.options, _polygons(regions)
    figure = canvas.figure(*_grid(regions, frame, 1)[2:])
    axes, scale = figure.subplots(), None if values is None else _scale(options, values, meaning)
    _draw(axes, options, regions, frame, values, scale, 1.0)
    if values is not None and scale and not options["nolegend"]:
        _legend(figure, axes, options, scale, values, label)
    return figure


def map_panels(
    canvas: Canvas,
    regions: RegionMap,
    values: Mapping[str, Floats],
    label: str,
    meaning: Meaning = "number",
) -> Figure:
    """Draws a small map under each title, all on one scale of colours. One needs no title."""
    if "" in values:
        return map_plot(canvas, regions, values[""], label, meaning)
    options, frame, every = canvas.options, _polygons(regions), np.array([*values.values()])
    scale = _scale(options, every, meaning)
    rows, columns, *size = _grid(regions, frame, len(values))
    figure = canvas.figure(size[0], size[1])
    panels = figure.subplots(rows, columns, squeeze=False)
    for axes in panels.flat:
        axes.set_axis_off()
    for axes, (title, own) in zip(panels.flat, values.items(), strict=False):
        _draw(axes, options, regions, frame, own, scale, 1 / columns)
        axes.set_title(title, size="small", pad=2)
    if not options["nolegend"]:
        _legend(figure, panels, options, scale, every, label)
    return figure


def _draw(
    axes: Axes,
    options: Options,
    regions: RegionMap,
    frame: Any,
    values: Floats | None,
    scale: ScalarMappable | None,
    stroke: float,
) -> None:
    axes.set_axis_off()
    width = stroke * min(0.5, 5 / np.sqrt(len(frame)))
    style = {"ax": axes, "linewidth": width, "aspect": regions.aspect}
    colours = np.ones((len(regions.names), 4))
    if values is not None and scale:
        colours[~np.isnan(values)] = scale.to_rgba(values[~np.isnan(values)])
    frame.plot(color=colours[frame["region"]], edgecolor=_BORDER, **style)
    if values is not None and (empty := np.isnan(values)[frame["region"]]).any():
        _cut_out(frame, empty).plot(**_NO_VALUE, **style)
    if options["drawnames"]:
        for region, shape in frame.drop_duplicates("region").itertuples(index=False):
            point = shapely.make_valid(shape).representative_point()
            ink = "white" if colours[region, :3] @ [0.3, 0.6, 0.1] < 0.45 else "black"
            name = regions.names[region]
            axes.text(point.x, point.y, name, ha="center", va="center", size="xx-small", color=ink)
    axes.margins(0.01)


def _cut_out(frame: Any, empty: Any) -> Any:
    """The rings without a value, less the enclaves in them."""
    shapes = shapely.make_valid(frame.geometry.to_numpy(), method="structure")
    inner = shapely.STRtree(shapely.point_on_surface(shapes))
    cut = []
    for i in np.flatnonzero(empty):
        enclaves = [j for j in inner.query(shapes[i], "contains") if j > i]
        cut.append(
            shapes[i].difference(shapely.union_all(shapes[enclaves])) if enclaves else shapes[i]
        )
    return geopandas.GeoSeries(cut)


def _scale(options: Options, values: Floats, meaning: Meaning) -> ScalarMappable:
    present = values[~np.isnan(values)]
    if meaning == "probability":
        return ScalarMappable(Normalize(0, 1), palette(options, -1, 1, options["nrcolors"]))
    if options.values.get("pcat"):
        options.forbid(["nrcolors", "lowerlimit", "upperlimit", "ratio"], "with pcat")
        if not np.isin(present, (-1, 0, 1)).all():
            remedy = "Draw a pcat column, or leave the option out."
            raise BayesXError(
                "pcat takes only the values -1, 0 and 1", remedy, options.span("pcat")
            )
        return ScalarMappable(Normalize(-1.5, 1.5), palette(options, -1, 1, 3))
    options.interval("lowerlimit", "upperlimit")
    low, high = options["lowerlimit"], options["upperlimit"]
    low = min(present.min(), np.inf if high is None else high) if low is None else low
    high = max(present.max(), low) if high is None else high
    if meaning == "ratio":
        return _ratio_scale(options, present, low, high)
    if low == high:
        low, high = low - 0.5, high + 0.5
    return ScalarMappable(Normalize(low, high), palette(options, low, high, options["nrcolors"]))


def _ratio_scale(options: Options, present: Floats, low: float, high: float) -> ScalarMappable:
    """Halving and doubling get colours of the same strength. The scale always reaches 1."""
    if min(low, present.min()) <= 0:
        cause = "ratios, and the limits of their colours, lie above 0"
        raise BayesXError(cause, "Draw the exponential of an effect, or leave ratio out.")
    low = min(low, 1.0) if options["lowerlimit"] is None else low
    high = max(high, 1.0, 1.01 * low) if options["upperlimit"] is None else high
    colours = palette(options, math.log(low), math.log(high), options["nrcolors"], True)
    return ScalarMappable(LogNorm(low, high), colours)


def _legend(
    figure: Figure, axes: Any, options: Options, scale: ScalarMappable, values: Floats, label: str
) -> None:
    if options.values.get("pcat"):
        names = "negative", "interval holds 0", "positive"
        colours = scale.to_rgba(np.array([-1.0, 0, 1]))
        keys = [Patch(facecolor=tuple(colour), edgecolor=_BORDER) for colour in colours]
        figure.legend(keys, names, loc="outside lower center", ncols=3, fontsize="small")
        return
    low, high = scale.get_clim()
    beyond = int(np.nanmin(values) < low) + 2 * int(np.nanmax(values) > high)
    extend: Any = ("neither", "min", "max", "both")[beyond]
    bar = figure.colorbar(
        scale, ax=axes, location="bottom", shrink=0.75, aspect=28, pad=0.02, extend=extend
    )
    bar.set_label(label, size="small")
    bar.ax.tick_params(labelsize="small")
    space_ticks(bar.ax.xaxis, isinstance(scale.norm, LogNorm))
