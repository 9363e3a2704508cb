"""Map objects."""

from dataclasses import replace
from pathlib import Path

from bayesx.base.arrays import Sparse
from bayesx.base.errors import BayesXError, Word, counted, listing
from bayesx.base.files import decode, read_bytes
from bayesx.base.notes import Caution
from bayesx.base.options import Option, Options, choice, flag
from bayesx.base.resources import shipped
from bayesx.geo.boundary_format import read_back, read_boundaries, write_boundaries
from bayesx.geo.graph_format import read_graph, write_graph
from bayesx.geo.neighbour_lists import losses, read_lists, write_lists
from bayesx.geo.neighbours import WEIGHT_RULES
from bayesx.geo.regions import RegionMap
from bayesx.objects.base import REPLACE, Object, Request, method
from bayesx.objects.graphics_script import script_path
from bayesx.objects.paths import refuse_existing

_FORMATS = {
    "boundary": ".bnd",
    "graph": ".gra",
    "gal": ".gal",
    "inla": ".adj .inla .graph",
    "gis": ".shp .gpkg .geojson .json .zip",
}
_VISIBLE_ASPECT = 1.05
_READ_AGAIN_WITH = ("format", "region", "layer", "contiguity", "snap", "coordinates")
_FORMAT_OPTIONS = (
    flag("graph", "a graph file, not a boundary file"),
    choice("format", "else by the file's extension, or a boundary file", "auto", *_FORMATS),
)
_GIS_OPTIONS = (
    Option("region", "text", "GIS files: the column of the regions' codes"),
    Option("layer", "text", "GIS files: the layer, if there are several"),
    choice(
        "contiguity", "GIS files: neighbours share a border, or at least a point", "rook", "queen"
    ),
    Option(
        "snap", "number", "GIS files: gaps this wide count as closed; else those of rounding", low=0
    ),
)


def map_format(path: Path) -> str:
    """By the file's extension."""
    known = (name for name, ends in _FORMATS.items() if path.suffix.lower() in ends.split())
    return next(known, "boundary")


def _format(path: Path, options: Options) -> str:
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


def _other_neighbours(regions: RegionMap, in_file: Sparse) -> list[str]:
    """What is lost in a file of outlines: links, and the effect of contiguity and snap."""
    own, found = (
        set(zip(*each.tocoo().coords, strict=True)) for each in (regions.adjacency, in_file)
    )
    if own == found:
        return []
    pairs = counted(len(own ^ found) // 2, "pair")
    return [
        Caution(
            f"the file holds outlines only, and no links: read as it is, it differs in {pairs} "
            "of neighbours; a graph file keeps them"
        )
    ]


class Map(Object):
    """Regions, their outlines and their neighbours."""

    kind = "map"
    regions: RegionMap | None = None
    source = ""
    """What follows `infile` to read the outlines again."""

    def contents(self) -> str:
        return counted(len(self.regions.names), "region") if self.regions else "empty"

    def filled(self, mention: Word) -> RegionMap:
        if self.regions is None:
            remedy = f"Read it first: {self.name}.infile using PATH."
            raise BayesXError(f"map {self.name} is empty", remedy, mention.span)
        return self.regions

    @method(
        "[, options] using PATH",
        using="path",
        options=(
            *_FORMAT_OPTIONS,
            choice(
                "weightdef",
                "neighbours' weights: 1, exp(-distance) or border length",
                *WEIGHT_RULES,
            ),
            choice(
                "coordinates",
                "whether outlines are drawn as longitude and latitude",
                "auto",
                "degrees",
                "planar",
            ),
            *_GIS_OPTIONS,
        ),
    )
    def infile(self, request: Request) -> None:
        """Reads a map from a file, or one that ships: north_carolina, germany_districts."""
        options, text = request.options, request.using.text
        own = [p for p in shipped("maps").iterdir() if p.stem == text and not Path(text).exists()]
        path = own[0] if own else request.source()
        kind = _format(path, options)
        if kind != "gis":
            options.forbid((option.name for option in _GIS_OPTIONS), f"to a {kind} file")
        if kind not in ("gis", "boundary"):
            idle = ["coordinates"]
            if options["weightdef"] != "adjacency":
                idle.append("weightdef")
            options.forbid(idle, f"to a {kind} file, which has no outlines")
        notes: list[str] = []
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
            notes.append(
                f"{path} was read as Windows-1252; if its names are wrong, save it as UTF-8"
            )
        self.regions = _with_coordinates(regions, options, notes) if regions.outlines else regions
        given = [f'{name}="{options[name]}"' for name in _READ_AGAIN_WITH if name in options.given]
        self.source = ""
        if file := script_path(path):
            self.source = f", {' '.join(given)} using {file}" if given else f" using {file}"
        for note in [*notes, f"{self.contents()} read from {text if own else path}"]:
            self.console.note(note)

    @method(
        "[, options] using PATH",
        using="path",
        options=(
            *_FORMAT_OPTIONS,
            flag("includeweights", "write the weights into the graph file"),
            REPLACE,
        ),
    )
    def outfile(self, request: Request) -> None:
        """Writes the map, in the format of the file's extension."""
        regions, options, path = (
            self.filled(request.call.target),
            request.options,
            request.destination(),
        )
        kind, notes = _format(path, options), []
        if kind == "graph":
            write_graph(path, regions, options["includeweights"])
        else:
            options.forbid(["includeweights"], "without graph")
        if kind in ("gal", "inla"):
            write_lists(path, regions, kind == "gal")
            notes = losses(regions, kind == "gal")
        elif kind == "gis":
            from bayesx.geo.gis import default_neighbours, to_geoframe
            from bayesx.geo.gis_files import write_features

            if path.suffix.lower() == ".shp":  # a table of the user's may have this name
                refuse_existing(path.with_suffix(".dbf"), options["replace"], request.using)
            write_features(path, frame := to_geoframe(regions))
            notes = _other_neighbours(regions, default_neighbours(frame))
        elif kind == "boundary":
            write_boundaries(path, regions)
            notes = _other_neighbours(regions, read_back(regions).adjacency)
            if any(ring.hole for rings in regions.require_outlines() for ring in rings):
                notes.append("a boundary file has no holes but enclaves")
        for note in [f"{self.contents()} written to {path}", *notes]:
            self.console.note(note)

    @method("REGION REGION", arguments=(2, 2))
    def link(self, request: Request) -> None:
        """Makes two regions neighbours, as a ferry would, with the mean weight."""
        self.regions = self.filled(request.call.target).with_link(*request.call.arguments)

    @method()
    def reorder(self, request: Request) -> None:
        """Puts the regions in reverse Cuthill-McKee order. Fitting does not need it."""
        before = self.filled(request.call.target)
        self.regions = before.reordered()
        self.console.note(f"bandwidth changed from {before.bandwidth} to {self.regions.bandwidth}")

    @method()
    def describe(self, request: Request) -> None:
        """Shows the numbers of regions and neighbours, and the bandwidth."""
        regions = self.filled(request.call.target)
        counts = regions.neighbour_counts
        rows: list[list[object]] = [
            ["regions", len(regions.names)],
            ["neighbours", f"{counts.min()} to {counts.max()}, {counts.mean():.2f} on average"],
            ["bandwidth", regions.bandwidth],
            ["outlines", "yes" if regions.outlines else "no"],
        ]
        if islands := [name for name, n in zip(regions.names, counts, strict=True) if n == 0]:
            rows.append(["islands", listing(islands)])
        self.console.table(rows, left=2)
