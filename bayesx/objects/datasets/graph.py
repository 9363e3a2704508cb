"""Graph objects: plots of what a dataset holds."""

from pathlib import Path

import numpy as np

from bayesx.base.arrays import Floats
from bayesx.base.errors import BayesXError, listing
from bayesx.base.options import Option
from bayesx.data.table import Table
from bayesx.data.text_format import label_of
from bayesx.geo.regions import RegionMap
from bayesx.model.bases.indicators import lookup
from bayesx.objects.base import ANY_NUMBER, Object, Request, method
from bayesx.objects.datasets.dataset import Dataset
from bayesx.objects.datasets.map import Map
from bayesx.objects.plotting import deliver, unused_stem
from bayesx.output.plots import options as plot_options

_VALUE_OPTIONS = "color grey ratio hcl swapcolors nrcolors lowerlimit upperlimit pcat"


class Graph(Object):
    """Draws curves, maps and surfaces from datasets."""

    kind = "graph"

    def _data(self, request: Request, complete: bool = False) -> Table:
        dataset = self.workspace.find(request.using, Dataset)
        table = request.selection(dataset.filled(request.using))
        for word in request.call.arguments[: 1 if request.call.method.text == "drawmap" else None]:
            table.numbers(word)
        present = ~np.isnan(list(table.columns.values())).reshape(-1, table.rows or 1)
        if complete and table.rows:
            table = table.take(np.flatnonzero(present.all(axis=0)))
        if table.rows == 0 or not present.any(axis=1).all(where=bool(request.call.arguments)):
            raise BayesXError("nothing is left to plot", "Check the condition and missing values.")
        return table

    def _stem(self, request: Request) -> Path:
        return unused_stem(Path("output") / f"{self.name}_{request.call.method.text}")

    @method(
        "X Y1 [Y2 ...] [if CONDITION] [, options] using DATASET",
        arguments=(2, ANY_NUMBER),
        condition=True,
        using="dataset",
        options=plot_options.CURVES,
    )
    def plot(self, request: Request) -> None:
        """Draws variables against another, in the order of the rows."""
        from bayesx.output.plots.curves import series_plot

        table, (x, *others) = self._data(request), request.call.arguments
        series, dated = table.select(others).columns, table.kinds.get(x.text) == "date"
        deliver(
            request,
            lambda on: [series_plot(on, x.text, table[x], series, dated)],
            self._stem(request),
        )

    @method(
        "[VALUE REGION] [if CONDITION], map=MAP [options] [using DATASET]",
        arguments=(0, 2),
        condition=True,
        using="dataset or nothing",
        options=(Option("map", "map", "Names the map object."), *plot_options.MAPS),
    )
    def drawmap(self, request: Request) -> None:
        """Draws a map, and colours its regions by a variable."""
        from bayesx.output.plots.maps import Meaning, map_plot

        call, options = request.call, request.options
        if options["map"] is None:
            raise BayesXError("drawmap needs a map", "Add the option map=NAME.", call.method.span)
        regions = self.workspace.find(options.word("map"), Map).filled(options.word("map"))
        values, label = None, ""
        if len(call.arguments) == 2 and call.using:
            values, label = self._by_region(request, regions), call.arguments[0].text
        elif call.arguments or call.using or call.condition:
            remedy = f"Write {self.name}.drawmap VALUE REGION, map=MAP using DATASET."
            raise BayesXError("drawmap needs two variables and their dataset, or none", remedy)
        else:
            options.forbid(_VALUE_OPTIONS.split(), "to a map without values")
        meaning: Meaning = "ratio" if options["ratio"] else "number"
        stem = self._stem(request)
        deliver(request, lambda on: [map_plot(on, regions, values, label, meaning)], stem)

    def _by_region(self, request: Request, regions: RegionMap) -> Floats:
        table, (value, region) = self._data(request, complete=True), request.call.arguments
        regions, labels = regions.matched(table.labels.get(region.text, ()))
        positions = lookup(regions.codes, table[region])
        known = positions >= 0
        if not known.any():
            cause = f"no value of {region.text} is a region of the map"
            raise BayesXError(cause, "The value comes first, then the region.", region.span)
        if not known.all():
            strangers = listing(label_of(code, labels) for code in np.unique(table[region][~known]))
            self.console.message("WARNING", f"regions that the map lacks are left out: {strangers}")
        values = np.full(len(regions.names), np.nan)
        values[positions[known]] = table[value][known]
        if (differing := positions[known & (values[positions] != table[value])]).size:
            raise BayesXError(
                f"region {regions.names[differing[0]]} has several values of {value.text}",
                "Select one row for each region with if.",
                value.span,
            )
        return values

    @method(
        "X Z VALUE [if CONDITION] [, options] using DATASET",
        arguments=(3, 3),
        condition=True,
        using="dataset",
        options=plot_options.SURFACE,
    )
    def plotsurf(self, request: Request) -> None:
        """Draws a function of two variables in perspective."""
        from bayesx.output.plots.surfaces import surface_plot

        table, words = self._data(request, complete=True), request.call.arguments
        names, columns = [word.text for word in words], [table[word] for word in words]
        deliver(request, lambda on: [surface_plot(on, names, *columns)], self._stem(request))

    @method(
        "[variables] [, options] using DATASET",
        arguments=(0, ANY_NUMBER),
        using="dataset",
        options=plot_options.COMMON,
    )
    def plotsample(self, request: Request) -> None:
        """Draws the sampling paths in a _sample.raw file, twelve to a page."""
        from bayesx.output.plots.chains import trace_pages

        table = self._data(request)
        paths = dict(table.columns)
        number = paths.pop("intnr", np.arange(1.0, table.rows + 1))
        if not paths:
            raise BayesXError("the dataset holds no draws", "Read a file that getsample writes.")
        deliver(request, lambda on: trace_pages(on, number, paths), self._stem(request))

    @method("[, options] using DATASET", using="dataset", options=plot_options.AUTOCORRELATION)
    def plotautocor(self, request: Request) -> None:
        """Draws the autocorrelations in an _autocor.raw file."""
        from bayesx.output.plots.chains import autocorrelation_pages

        columns = self._data(request).columns
        deliver(request, lambda on: autocorrelation_pages(on, columns), self._stem(request))
