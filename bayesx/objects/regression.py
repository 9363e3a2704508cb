"""What regression objects share: their results, their files and their plots."""

from pathlib import Path
from typing import Literal

import numpy as np

from bayesx.base.errors import BayesXError, Word, listing, unknown
from bayesx.base.files import FileSet
from bayesx.base.options import Option
from bayesx.objects.base import Object, Request, method
from bayesx.objects.plotting import deliver
from bayesx.plots import options as plot_options
from bayesx.results.fit import Effect
from bayesx.results.tables import Named, Results

PLOT_METHODS = {"curve": "plotnonp", "map": "drawmap"}


class Regression(Object):
    results: Results | None = None
    attributes = (
        Option("outfile", "path", "prefix of the result files; else output/NAME"),
        Option("iterationsprint", "integer", "off a terminal, report every so many sweeps", low=1),
    )

    @property
    def prefix(self) -> Path:
        return self.settings["outfile"] or Path("output") / self.name

    def path(self, name: str) -> Path:
        return self.prefix.with_name(f"{self.prefix.name}_{name}")

    def contents(self) -> str:
        if self.results is None:
            return "not fitted"
        model = self.results.fit.model
        return f"{model.family.name} model for {model.response_name}"

    def fitted(self, request: Request) -> Results:
        if self.results is None:
            remedy = f"Fit one first, with {self.name}.regress."
            raise BayesXError(f"{self.name} holds no model", remedy, request.call.target.span)
        return self.results

    def write(self, sheets: Named, files: FileSet) -> None:
        for name, sheet in sheets:
            with files.draft(self.path(name)) as draft:
                sheet.write(draft)

    def _effect(self, request: Request, view: Literal["curve", "map"]) -> Effect:
        effects, word = self.fitted(request).fit.effects, request.call.arguments[0]
        found = next((effect for effect in effects if str(effect.number) == word.text), None)
        if found is None:
            terms = listing(f"{effect.number} for {effect.label}" for effect in effects)
            remedy = f"Choose {terms}." if effects else "This model has only linear effects."
            raise BayesXError(f"no function has the number {word.text}", remedy, word.span)
        if found.term.view not in (view, "groups"):
            remedy = f"Use {self.name}.{PLOT_METHODS[found.term.view]} {word.text}."
            cause = f"{PLOT_METHODS[view]} cannot draw {found.term.label}"
            raise BayesXError(cause, remedy, word.span)
        return found

    @method("N [, options]", arguments=(1, 1), options=plot_options.EFFECT)
    def plotnonp(self, request: Request) -> None:
        """Draws function number N with its credible bands; random effects as intervals."""
        from bayesx.plots.curves import effect_plot

        effect = self._effect(request, "curve")
        summary = self.fitted(request).functions[effect.number]
        deliver(
            request, lambda on: [effect_plot(on, effect.term, summary)], self.path(effect.term.name)
        )

    @method(
        "N [, options]",
        arguments=(1, 1),
        options=(
            Option("plotvar", "text", "the column of the result file to draw", "pmean"),
            *plot_options.MAPS,
        ),
    )
    def drawmap(self, request: Request) -> None:
        """Draws spatial effect number N, or a random effect on the regions of one."""
        from bayesx.plots.maps import map_plot

        results, options = self.fitted(request), request.options
        effect = self._effect(request, "map")
        term = effect.term
        related = (e.term for e in results.fit.effects if e.term.covariate == term.covariate)
        regions = next((t.shape.regions for t in (term, *related) if t.shape.regions), None)
        if regions is None:
            remedy = f"Use {self.name}.plotnonp {effect.number}, or a graph object's drawmap."
            raise BayesXError(f"{term.label} has no map", remedy, request.call.arguments[0].span)
        columns = results.functions[effect.number].columns()
        column = options.word("plotvar")
        if options["pcat"] and "plotvar" not in options.given:
            column = Word(results.levels.category_names[0])
        if column.text not in columns:
            raise unknown("column", column, columns)
        known = dict(zip(term.points, columns[column.text], strict=True))
        values = np.array([known.get(code, np.nan) for code in regions.codes])
        plain = column.text == "pmean"
        label = effect.label if plain else f"{effect.label}, {column.text}"
        stem = self.path(
            term.name + ("_map" if term.view == "groups" else "") + f"_{column.text}" * (not plain)
        )
        deliver(request, lambda on: [map_plot(on, regions, values, label)], stem)
