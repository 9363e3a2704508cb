"""Reads a map from a file of any format, or one that ships."""

from dataclasses import replace
from pathlib import Path

from bayesx.base.errors import BayesXError, Word, counted, listing
from bayesx.base.files import decode, read_bytes
from bayesx.base.notes import Caution
from bayesx.base.options import Option, Options, choice, flag
from bayesx.base.paths import Paths
from bayesx.base.resources import shipped
from bayesx.geo.boundary_format import read_boundaries
from bayesx.geo.graph_format import read_graph
from bayesx.geo.neighbour_lists import read_lists
from bayesx.geo.neighbours import WEIGHT_RULES
from bayesx.geo.regions import RegionMap

_FORMATS = {
    "boundary": ".bnd",
    "graph": ".gra",
    "gal": ".gal",
    "inla": ".adj .inla .graph",
    "gis": ".shp .gpkg .geojson .json .zip",
}
_VISIBLE_ASPECT = 1.05
FORMAT_OPTIONS = (
    flag("graph", "Says that the file is a graph file, and not a boundary file."),
    choice(
        "format",
        "Names the format. By default the file's extension decides, and else it is a boundary "
        "file.",
        "auto",
        *_FORMATS,
    ),
)
_GIS_OPTIONS = (
    Option("region", "text", "Names the column of a GIS file that holds the regions' codes."),
    Option("layer", "text", "Names the layer of a GIS file that has several."),
    choice(
        "contiguity",
        "Says whether neighbours in a GIS file share a border (rook), or at least a point (queen).",
        "rook",
        "queen",
    ),
    Option(
        "snap",
        "number",
        "Treats gaps up to this width in a GIS file as closed. The default closes those of "
        "rounding.",
        low=0,
    ),
)
MAP_OPTIONS = (
    *FORMAT_OPTIONS,
    choice(
        "weightdef",
        "Weights each pair of neighbours by 1, by exp(-distance), or by the length of their "
        "border.",
        *WEIGHT_RULES,
    ),
    choice(
        "coordinates",
        "Says whether the outlines are in degrees of longitude and latitude.",
        "auto",
        "degrees",
        "planar",
    ),
    *_GIS_OPTIONS,
)


def map_format(path: Path) -> str:
    """Returns the format that the file's extension stands for."""
    known = (name for name, ends in _FORMATS.items() if path.suffix.lower() in ends.split())
    return next(known, "boundary")


def chosen_format(path: Path, options: Options) -> str:
    if options["graph"]:
        options.forbid(["format"], "with graph")
        return "graph"
    return map_format(path) if options["format"] == "auto" else options["format"]


def _is_windows_text(path: Path, kind: str) -> bool:
    guesses: list[str] = []
    if kind != "gis" or path.suffix.lower().endswith("json"):
        decode(read_bytes(path), path, notes=guesses)
    return bool(guesses)


def _with_coordinates(regions: RegionMap, options: Options, notes: list[str]) -> RegionMap:
    if options["coordinates"] == "degrees" and not regions.fits_the_globe:
        cause = "the coordinates are beyond the range of longitude and latitude"
        raise BayesXError(cause, "Leave coordinates out.", options.span("coordinates"))
    if options["coordinates"] != "auto":
        degrees = options["coordinates"] == "degrees"
        crs = regions.crs if degrees == regions.degrees else None
        regions = replace(regions, degrees=degrees, crs=crs)
    if regions.aspect < _VISIBLE_ASPECT:
        return regions
    if regions.degrees is None:
        notes.append(
            "the coordinates look like longitude and latitude, and are drawn as such; "
            "if they are not, add coordinates=planar"
        )
    if options["weightdef"] != "adjacency":
        notes.append(
            Caution(
                f"weightdef={options['weightdef']} measures in degrees, and here a degree is "
                f"{regions.aspect:.2f} times as long to the north as to the east; project the map"
            )
        )
    return regions


def read_map(
    name: Word, options: Options, paths: Paths, notes: list[str]
) -> tuple[RegionMap, Path]:
    """Returns the map and its file. `options` are the MAP_OPTIONS."""
    text = name.text
    own = [p for p in shipped("maps").iterdir() if p.stem == text and not Path(text).exists()]
    path = own[0] if own else paths.for_reading(name)
    kind = chosen_format(path, options)
    if kind != "gis":
        options.forbid((option.name for option in _GIS_OPTIONS), f"to a {kind} file")
    if kind not in ("gis", "boundary"):
        idle = ["coordinates"]
        if options["weightdef"] != "adjacency":
            idle.append("weightdef")
        options.forbid(idle, f"to a {kind} file, which has no outlines")
    if kind == "gis":
        from bayesx.geo.borders import Contiguity
        from bayesx.geo.gis import from_geoframe
        from bayesx.geo.gis_files import read_features

        rule = Contiguity(options["contiguity"], options["snap"], options["weightdef"])
        region = options.word("region") if options["region"] else None
        regions = from_geoframe(read_features(path, options["layer"]), region, rule, notes)
    elif kind == "boundary":
        regions, unclosed = read_boundaries(path, options["weightdef"])
        if unclosed:
            notes.append(f"open outlines were closed by a line in: {listing(unclosed)}")
    else:
        regions = read_graph(path) if kind == "graph" else read_lists(path)
    if not "".join(regions.names).isascii() and _is_windows_text(path, kind):
        notes.append(f"{path} was read as Windows-1252; if its names are wrong, save it as UTF-8")
    if regions.outlines:
        regions = _with_coordinates(regions, options, notes)
    notes.append(f"{counted(len(regions.names), 'region')} read from {text if own else path}")
    return regions, path
