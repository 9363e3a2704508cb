"""Map objects."""

from pathlib import Path

from bayesx.base.errors import BayesXError, Word, counted, listing
from bayesx.base.options import Option, Options, choice, flag
from bayesx.base.resources import shipped
from bayesx.geo.boundary_format import read_boundaries, write_boundaries
from bayesx.geo.graph_format import read_graph, write_graph
from bayesx.geo.neighbour_lists import losses, read_lists, write_lists
from bayesx.geo.neighbours import WEIGHT_RULES
from bayesx.geo.regions import RegionMap
from bayesx.objects.base import REPLACE, Object, Request, method

_FORMATS = {
    "boundary": ".bnd",
    "graph": ".gra",
    "gal": ".gal",
    "inla": ".adj .inla .graph",
    "gis": ".shp .gpkg .geojson .json .zip",
}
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
    Option("snap", "number", "GIS files: gaps this wide count as closed", 0.0, low=0),
)


def _format(path: Path, options: Options) -> str:
    if options["graph"]:
        options.forbid(["format"], "with graph")
        return "graph"
    by_name = (name for name, ends in _FORMATS.items() if path.suffix.lower() in ends.split())
    return next(by_name, "boundary") if options["format"] == "auto" else options["format"]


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
        if kind not in ("gis", "boundary") and options["weightdef"] != "adjacency":
            options.forbid(["weightdef"], f"to a {kind} file, which has no outlines")
        if kind == "gis":
            from bayesx.geo.gis import Contiguity, read_gis

            rule = Contiguity(options["contiguity"], options["snap"], options["weightdef"])
            self.regions = read_gis(
                path, options["region"] and options.word("region"), rule, options["layer"]
            )
        elif kind == "boundary":
            self.regions, unclosed = read_boundaries(path, options["weightdef"])
            if unclosed:
                self.console.note(f"open outlines were closed by a line in: {listing(unclosed)}")
        else:
            self.regions = read_graph(path) if kind == "graph" else read_lists(path)
        given = "".join(
            f' {k}="{options[k]}"' for k in ("format", "region", "layer") if k in options.given
        )
        self.source = f'{"," * bool(given)}{given} using "{path.absolute()}"'
        self.console.note(f"{self.contents()} read from {text if own else path}")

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
            from bayesx.geo.gis import write_gis

            write_gis(path, regions)
        elif kind == "boundary":
            write_boundaries(path, regions)
            notes = ["a boundary file has no holes but enclaves"] * any(
                r.hole for rings in regions.require_outlines() for r in rings
            )
        notes += ["the file holds outlines only, and no links"] * (
            regions.linked and kind in ("gis", "boundary")
        )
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
