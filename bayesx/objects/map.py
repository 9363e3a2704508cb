"""Map objects."""

from pathlib import Path

from bayesx.base.errors import BayesXError, Word, counted, listing
from bayesx.base.options import choice, flag
from bayesx.geo.boundary_format import read_boundaries, write_boundaries
from bayesx.geo.graph_format import read_graph, write_graph
from bayesx.geo.neighbours import WEIGHT_RULES
from bayesx.geo.regions import RegionMap
from bayesx.objects.base import REPLACE, Object, Request, method

_GRAPH = flag("graph", "a graph file, not a boundary file")


class Map(Object):
    """Regions, their outlines and their neighbours."""

    kind = "map"
    regions: RegionMap | None = None
    source: Path | None = None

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
            _GRAPH,
            choice(
                "weightdef",
                "neighbours' weights: 1, exp(-distance) or border length",
                *WEIGHT_RULES,
            ),
        ),
    )
    def infile(self, request: Request) -> None:
        """Reads a boundary file or a graph file."""
        path, options = request.source(), request.options
        if options["graph"]:
            if options["weightdef"] != "adjacency":
                options.forbid(["weightdef"], "to a graph file, which has no outlines")
            self.regions = read_graph(path)
        else:
            self.regions, unclosed = read_boundaries(path, options["weightdef"])
            if unclosed:
                self.console.note(f"open outlines were closed by a line in: {listing(unclosed)}")
        self.source = path.absolute()
        self.console.note(f"{self.contents()} read from {path}")

    @method(
        "[, options] using PATH",
        using="path",
        options=(_GRAPH, flag("includeweights", "write the weights into the graph file"), REPLACE),
    )
    def outfile(self, request: Request) -> None:
        """Writes a boundary file or a graph file."""
        regions, options = self.filled(request.call.target), request.options
        path = request.destination()
        if options["graph"]:
            write_graph(path, regions, options["includeweights"])
        else:
            options.forbid(["includeweights"], "without graph")
            write_boundaries(path, regions)
        self.console.note(f"{self.contents()} written to {path}")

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
