"""Map objects."""

from bayesx.base.arrays import Sparse
from bayesx.base.errors import BayesXError, Word, counted, listing
from bayesx.base.notes import Caution
from bayesx.base.options import flag
from bayesx.base.paths import REPLACE, refuse_existing
from bayesx.geo.boundary_format import read_back, write_boundaries
from bayesx.geo.graph_format import write_graph
from bayesx.geo.neighbour_lists import losses, write_lists
from bayesx.geo.reading import FORMAT_OPTIONS, MAP_OPTIONS, chosen_format, read_map
from bayesx.geo.regions import RegionMap
from bayesx.objects.base import Object, Request, method
from bayesx.output.files.graphics_script import map_source


def _other_neighbours(regions: RegionMap, in_file: Sparse) -> list[str]:
    """Says what is lost in a file of outlines: links, and the effect of contiguity and snap."""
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

    @method("[, options] using PATH", using="path", options=MAP_OPTIONS)
    def infile(self, request: Request) -> None:
        """Reads a map from a file, or one that ships: north_carolina, germany_districts."""
        notes: list[str] = []
        self.regions, path = read_map(request.using, request.options, self.workspace.paths, notes)
        self.source = map_source(path, request.options)
        for note in notes:
            self.console.note(note)

    @method(
        "[, options] using PATH",
        using="path",
        options=(
            *FORMAT_OPTIONS,
            flag("includeweights", "Writes the neighbours' weights into the graph file."),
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
        kind, notes = chosen_format(path, options), []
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
