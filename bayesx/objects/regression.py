"""What regression objects share: their results, their files and their plots."""

import tempfile
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from bayesx.base.archive import write_archive
from bayesx.base.errors import BayesXError, Word, listing, unknown
from bayesx.base.files import FileSet, prepare_folder
from bayesx.base.notes import packed_notes
from bayesx.base.options import Option, Options, flag
from bayesx.model.build import Specification, build_model
from bayesx.model.model import Model
from bayesx.model.terms import Dialect
from bayesx.model.terms.term import Sources
from bayesx.objects.base import Object, Request, method
from bayesx.objects.dataset import Dataset
from bayesx.objects.effect_plots import effect_figure, on_regions, regions_for, surface_grid
from bayesx.objects.graphics_script import graphics_script
from bayesx.objects.map import Map
from bayesx.objects.plotting import deliver
from bayesx.objects.storage import Recipe, fingerprint
from bayesx.objects.summary import next_steps
from bayesx.objects.tex_summary import tex_summary
from bayesx.plots import options as plot_options
from bayesx.results.layouts import Named
from bayesx.results.report import Numbered, Report
from bayesx.results.summaries import Levels

FORMULA = "Y = TERM + ... [weight W] [if CONDITION] [, options] using DATASET"
FORMULAS = FORMULA.replace("Y = TERM + ...", "Y1 = TERM + ... : Y2 = TERM + ...")
REPORT_OPTIONS = (
    Option("level1", "number", "level of the first credible interval", 95, 0, 100, exclusive=True),
    Option("level2", "number", "level of the second credible interval", 80, 0, 100, exclusive=True),
    flag("nographs", "do not write the script _graphics.prg"),
)
_VIEWS = {
    "plotnonp": ("curve", "groups", "surface", "sites", "coefficients"),
    "drawmap": ("map", "groups"),
    "plotsurf": ("surface", "sites"),
}
_PERSPECTIVE_SIDE = 35


def levels_of(options: Options) -> Levels:
    if options["level1"] == options["level2"]:
        span = options.span("level1") or options.span("level2")
        cause = f"level1 and level2 are both {options['level1']:g}"
        raise BayesXError(cause, "Set both, to different levels.", span)
    return Levels(options["level1"], options["level2"])


class Regression(Object):
    dialect: ClassVar[Dialect]
    results: Report | None = None
    recipe: Recipe
    printed: str
    packed: dict[str, Any]
    """The estimates, as values and arrays."""
    notes: tuple[str, ...]
    """Every NOTE and WARNING of the fit."""
    tables: dict[str, str]
    """Further result files by name: those on the course of a search."""
    tex_ending: list[str]
    attributes = (
        Option("outfile", "path", "prefix of the result files; else output/NAME"),
        Option("iterationsprint", "integer", "off a terminal, report every so many sweeps", low=1),
    )

    @property
    def prefix(self) -> Path:
        return self.settings["outfile"] or Path("output") / self.name

    @property
    def writes(self) -> bool:
        return self.workspace.writes or bool(self.settings["outfile"])

    def path(self, name: str) -> Path:
        return self.prefix.with_name(f"{self.prefix.name}_{name}")

    def contents(self) -> str:
        if self.results is None:
            return "not fitted"
        model = self.results.model
        return f"{model.family.name} model for {model.response_name}"

    def fitted(self, request: Request) -> Report:
        if self.results is None:
            remedy = f"Fit one first, with {self.name}.regress."
            raise BayesXError(f"{self.name} holds no model", remedy, request.call.target.span)
        return self.results

    def specification(self, request: Request) -> Specification:
        call = request.call
        if len(call.equations) > 1 and call.method.text != "mregress":
            own = "mregress" in self.methods
            remedy = f"Use {self.name}.mregress." if own else "Use a bayesreg object's mregress."
            raise BayesXError("regress takes one equation", remedy, call.equations[1].response.span)
        maps = {name: m.regions for name, m in self.workspace.of_kind(Map).items() if m.regions}
        tables = {name: d.table for name, d in self.workspace.of_kind(Dataset).items()}
        return Specification(
            call.equations, call.weight, request.options, self.dialect, Sources(maps, tables)
        )

    def model(self, request: Request, asked: Specification, quiet: bool = False) -> Model:
        """Also warns, before a long fit, if there is no folder for the results."""
        table = self.workspace.find(request.using, Dataset).filled(request.using)
        notes: list[str] = []
        model = build_model(asked, table, request.chosen(table), notes)
        if quiet:
            return model
        try:
            if self.writes:
                prepare_folder(self.prefix.parent)
        except BayesXError as error:
            self.console.message("WARNING", f"{error.cause}. The fit goes on, and will be kept.")
        self._first_note = len(self.console.notes)
        for note in notes:
            self.console.note(note)
        return model

    def seed(self, options: Options) -> int:
        if options["setseed"] is not None:
            return options["setseed"]
        rng = self.workspace.rng if self.workspace.seeded else np.random.default_rng()
        return int(rng.integers(10**9))

    def recipe_of(self, request: Request, model: Model) -> Recipe:
        assert request.call.target.span is not None
        return Recipe.of(request.call.target.span.source.text, self.specification(request), model)

    def publish(
        self,
        request: Request,
        results: Report,
        lines: Iterable[str],
        packed: dict[str, Any],
        tables: Iterable[tuple[str, str]] = (),
        tex_ending: Iterable[str] = (),
    ) -> bool:
        """Keeps and prints the fit, and tells whether its files were written.

        If the user interrupts, the object keeps its earlier fit, which is that of the files.
        """
        before, recipe = vars(self).copy(), self.recipe_of(request, results.model)
        printed, failure = "\n".join(lines), None
        self.results, self.recipe, self.printed, self.packed = results, recipe, printed, packed
        self.notes = (*request.options.notes, *self.console.notes[self._first_note :])
        self.tables, self.tex_ending = dict(tables), list(tex_ending)
        try:
            if self.writes:
                self.write_results(request.options)
        except BayesXError as error:
            failure = error.cause
        except MemoryError:
            failure = "the memory ran out"
        except KeyboardInterrupt:
            self.__dict__ = before
            raise
        files = self.path("*") if self.writes and not failure else None
        self.console.print("\n".join([printed, *next_steps(self.name, results, files)]))
        if failure:
            self.workspace.unwritten.add(self.name)
            self.console.message(
                "WARNING", f"the result files are not written: {failure}. {self._rescue()}"
            )
        return not failure

    def _rescue(self) -> str:
        """Says how to write the files later. A script may end first, so it leaves a stored fit."""
        advice = "Any files there are from an earlier fit. Make room or set another outfile, "
        if not self.workspace.writes:
            return f"{advice}and call the fit's write_results, or the method writeresults."
        advice += f"and type {self.name}.writeresults."
        with suppress(OSError, BayesXError, MemoryError):
            path = Path(tempfile.mkdtemp(prefix="bayesx-")) / f"{self.name}.bxfit"
            self.store(path)
            advice += f" A later run can begin with: {self.name}.load using {path}"
        return advice

    def store(self, path: Path) -> None:
        assert self.results is not None
        content = {
            "kind": self.kind,
            "summary": self.printed,
            "notes": packed_notes(self.notes),
            "texts": self.tables,
            "tex": self.tex_ending,
            "terms": fingerprint(self.results.model),
            "estimates": self.packed,
        }
        write_archive(path, content | self.recipe.packed())

    def write_results(self, options: Options) -> None:
        """`options` are those of the fit. The files replace earlier ones all together."""
        assert self.results is not None
        summary = self.kind, self.name, self.results, self.recipe.statement, self.printed
        texts = self.tables | {"model_summary.tex": tex_summary(*summary, self.tex_ending)}
        if not options["nographs"]:
            maps = self.workspace.of_kind(Map).values()
            sources = {id(m.regions.outlines): m.source for m in maps if m.regions}
            texts["graphics.prg"] = graphics_script(self.results, self.path, sources)
        with FileSet() as files:
            self.write(self.results.estimates(), files)
            for name, text in texts.items():
                with files.draft(self.path(name)) as draft:
                    draft.write_text(text, "utf-8")
        self.workspace.unwritten.discard(self.name)

    def write(self, sheets: Named, files: FileSet) -> None:
        for name, sheet in sheets:
            with files.draft(self.path(name)) as draft:
                sheet.write(draft)

    def _effect(self, request: Request) -> Numbered:
        effects, word = self.fitted(request).effects, request.call.arguments[0]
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
        kinds = filter(
            request.options.__getitem__, ("simultaneous", "derivative", "marginal", "ratio")
        )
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
        columns = *points.T, self.fitted(request).values(effect, points)
        stem = self.path(f"{term.name}_surface")
        deliver(request, lambda on: [surface_plot(on, [*term.covariates, "f"], *columns)], stem)

    @method(
        "N [, options]",
        arguments=(1, 1),
        options=(
            Option("plotvar", "text", "the column of the result file to draw: pmean, or pmode"),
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
        regions = regions_for(results, effect)
        if regions is None:
            remedy = f"Use {self.name}.plotnonp {effect.number}, or a graph object's drawmap."
            raise BayesXError(f"{term.label} has no map", remedy, request.call.arguments[0].span)
        summary = results.functions[effect.number]
        if options["marginal"]:
            options.forbid(["pcat"], "with marginal")
            summary = results.describe(effect, term.points, "marginal")
        columns = results.columns(summary)
        column = options.word("plotvar") if options["plotvar"] else Word(results.centre)
        if options["pcat"] and "plotvar" not in options.given:
            column = Word(results.levels.category_names[0])
        if column.text not in columns:
            raise unknown("column", column, columns)
        values = on_regions(regions, effect, columns[column.text])
        marks = ["marginal"] * options["marginal"] + [column.text] * (column.text != results.centre)
        label = ", ".join([effect.label, *marks])
        stem = self.path("_".join([term.name, *["map"] * (term.view == "groups"), *marks]))
        deliver(request, lambda on: [map_plot(on, regions, values, label)], stem)
