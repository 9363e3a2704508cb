"""What regression objects share: their results, their files and their plots."""

from pathlib import Path

import numpy as np

from bayesx.base.errors import BayesXError, Word, listing, unknown
from bayesx.base.files import FileSet
from bayesx.base.options import Option
from bayesx.objects.base import Object, Request, method
from bayesx.objects.effect_plots import effect_figure, surface_grid
from bayesx.objects.plotting import deliver
from bayesx.plots import options as plot_options
from bayesx.results.fit import Effect
from bayesx.results.layouts import Named
from bayesx.results.statements import marginal_effects
from bayesx.results.tables import Results

_VIEWS = {
    "plotnonp": ("curve", "groups", "surface", "sites", "coefficients"),
    "drawmap": ("map", "groups"),
    "plotsurf": ("surface", "sites"),
}
_PERSPECTIVE_SIDE = 35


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

    def _effect(self, request: Request) -> Effect:
        effects, word = self.fitted(request).fit.effects, request.call.arguments[0]
        found = next((effect for effect in effects if str(effect.number) == word.text), None)
        if found is None:
            terms = listing(f"{effect.number} for {effect.label}" for effect in effects)
            remedy = f"Choose {terms}." if effects else "This model has only linear effects."
            raise BayesXError(f"no function has the number {word.text}", remedy, word.span)
        if found.term.view not in _VIEWS[name := request.call.method.text]:
            able = next(other for other, views in _VIEWS.items() if found.term.view in views)
            remedy = f"Use {self.name}.{able} {word.text}."
            raise BayesXError(f"{name} cannot draw {found.term.label}", remedy, word.span)
        return found

    @method("N [, options]", arguments=(1, 1), options=plot_options.EFFECT)
    def plotnonp(self, request: Request) -> None:
        """Draws term number N: a curve with its bands, a heat map, or intervals."""
        effect, results = self._effect(request), self.fitted(request)
        kinds = filter(request.options.__getitem__, ("simultaneous", "derivative", "marginal"))
        stem = self.path("_".join([effect.term.name, *kinds]))
        deliver(request, lambda on: [effect_figure(on, results, effect)], stem)

    @method("N [, options]", arguments=(1, 1), options=plot_options.SURFACE)
    def plotsurf(self, request: Request) -> None:
        """Draws surface number N in perspective."""
        from bayesx.plots.surfaces import surface_plot

        effect = self._effect(request)
        term, points = effect.term, effect.term.values
        if term.view == "surface" and np.ptp(points, axis=0).all():
            _, points, near = surface_grid(effect, _PERSPECTIVE_SIDE)
            points = points[near == 1]
        columns = *points.T, term.shape.basis(points) @ effect.coefficients.mean(axis=0)
        stem = self.path(f"{term.name}_surface")
        deliver(request, lambda on: [surface_plot(on, [*term.covariates, "f"], *columns)], stem)

    @method(
        "N [, options]",
        arguments=(1, 1),
        options=(
            Option("plotvar", "text", "the column of the result file to draw", "pmean"),
            plot_options.MARGINAL,
            *plot_options.MAPS,
        ),
    )
    def drawmap(self, request: Request) -> None:
        """Draws spatial effect number N, or a random effect on the regions of one."""
        from bayesx.plots.maps import map_plot

        results, options = self.fitted(request), request.options
        effect = self._effect(request)
        term = effect.term
        related = (e.term for e in results.fit.effects if e.term.covariates == term.covariates)
        regions = next((t.shape.regions for t in (term, *related) if t.shape.regions), None)
        if regions is None:
            remedy = f"Use {self.name}.plotnonp {effect.number}, or a graph object's drawmap."
            raise BayesXError(f"{term.label} has no map", remedy, request.call.arguments[0].span)
        summary = results.functions[effect.number]
        if options["marginal"]:
            options.forbid(["pcat"], "with marginal")
            summary = marginal_effects(results.fit, effect, term.points, results.levels)[0]
        columns = summary.columns()
        column = options.word("plotvar")
        if options["pcat"] and "plotvar" not in options.given:
            column = Word(results.levels.category_names[0])
        if column.text not in columns:
            raise unknown("column", column, columns)
        known = dict(zip(term.points, columns[column.text], strict=True))
        values = np.array([known.get(code, np.nan) for code in regions.codes])
        marks = ["marginal"] * options["marginal"] + [column.text] * (column.text != "pmean")
        label = ", ".join([effect.label, *marks])
        stem = self.path("_".join([term.name, *["map"] * (term.view == "groups"), *marks]))
        deliver(request, lambda on: [map_plot(on, regions, values, label)], stem)
