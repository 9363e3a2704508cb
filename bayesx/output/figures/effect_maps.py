"""One column of an effect's table on a map, or on a map for each time or category."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from bayesx.base.arrays import Floats
from bayesx.base.errors import Word, unknown
from bayesx.base.options import Options
from bayesx.data.dates import date_texts
from bayesx.data.text_format import exact_text
from bayesx.geo.regions import RegionMap
from bayesx.output.figures.effects import category_title, drawn_together
from bayesx.output.results import Results
from bayesx.posterior.effects import Effect

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from bayesx.output.plots.canvas import Canvas

_MOST_TIMES = 20


def regions_for(results: Results, effect: Effect) -> RegionMap | None:
    """Returns the term's own map, or that of another term on the same variable."""
    related = (e.term for e in results.effects if e.term.covariates == effect.term.covariates)
    return next((t.regions for t in (effect.term, *related) if t.regions), None)


def on_regions(regions: RegionMap, effect: Effect, values: Floats) -> Floats:
    known = dict(zip(effect.term.points, values, strict=True))
    return np.array([known.get(code, np.nan) for code in regions.codes])


def _by_time(effect: Effect, values: Floats, options: Options) -> tuple[dict[str, Floats], str]:
    """Returns the regions' values at the times to draw, and a remark if those are a sample."""
    times = np.unique(effect.term.points[:, 0])
    names = date_texts(times) if effect.term.dated else list(map(exact_text, times))
    every = dict(zip(names, values.reshape(len(times), -1), strict=True))
    if asked := (options["times"] or "").split():
        for name in (name for name in asked if name not in every):
            raise unknown("time", Word(name, options.span("times")), names)
        return {name: every[name] for name in asked}, ""
    return at_most_some(every)


def at_most_some(every: dict[str, Floats]) -> tuple[dict[str, Floats], str]:
    """Returns all the maps, or an even sample of many with a remark on that."""
    if len(names := list(every)) <= _MOST_TIMES:
        return every, ""
    chosen = np.linspace(0, len(names) - 1, _MOST_TIMES).round().astype(int)
    return {names[k]: every[names[k]] for k in chosen}, f"{_MOST_TIMES} of {len(names)} times"


class EffectMap:
    def __init__(
        self, results: Results, effect: Effect, regions: RegionMap, options: Options
    ) -> None:
        """`options` are the EFFECT_MAP options."""
        self._results, self._regions, self._options = results, regions, options
        self.marks: list[str] = []
        """What sets the map apart from that of the plain estimate."""
        if effect.term.domain != "spacetime":
            options.forbid(["times"], f"to {effect.label}")
        effects, remark = drawn_together(results, effect, options), ""
        self._panels: dict[str, Floats] = {}
        for each in effects:
            title, values = category_title(each) if len(effects) > 1 else "", self._column(each)
            if each.term.domain == "spacetime":
                by_time, remark = _by_time(each, values, options)
                self._panels |= {
                    f"{title}, {time}".removeprefix(", "): x for time, x in by_time.items()
                }
            else:
                self._panels[title] = on_regions(regions, each, values)
        self._label = [effect.whole if len(effects) > 1 else effect.label, *self.marks, remark]

    def _column(self, effect: Effect) -> Floats:
        results, options, self.marks = self._results, self._options, []
        summary = results.fit.functions[effect]
        if options["marginal"]:
            options.forbid(["pcat"], "with marginal")
            summary = results.fit.describe(effect, effect.term.points, "marginal")
            self.marks.append("marginal")
        columns = results.columns(summary)
        column = options.word("plotvar") if options["plotvar"] else Word(results.centre)
        if options["pcat"] and "plotvar" not in options.given:
            column = Word(results.fit.levels.category_names[0])
        if column.text not in columns:
            raise unknown("column", column, columns)
        if column.text != results.centre:
            self.marks.append(column.text)
        if options["ratio"]:
            options.forbid(["marginal", "pcat"], "with ratio")
            if column.text not in (results.centre, "pmed", *results.bounds):
                options.forbid(["ratio"], f"to {column.text}")
            self.marks.append("ratio")
        return np.exp(columns[column.text]) if options["ratio"] else columns[column.text]

    def figure(self, canvas: Canvas, label: str = "") -> Figure:
        from bayesx.output.plots.maps import map_panels

        label = ", ".join(filter(None, [label or self._label[0], *self._label[1:]]))
        is_ratio = self._options["ratio"]
        return map_panels(
            canvas, self._regions, self._panels, label, "ratio" if is_ratio else "number"
        )
