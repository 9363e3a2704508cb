"""What every regression object does with a fit: predict, check, report, save and load."""

from typing import Any

import numpy as np

from bayesx.base.errors import BayesXError, Source, StoredFitError, Word
from bayesx.base.files import write_text
from bayesx.base.notes import unpacked_notes
from bayesx.base.options import Option
from bayesx.data.layout import Layout
from bayesx.data.table import Table
from bayesx.data.writing import write_table
from bayesx.language.commands import Call
from bayesx.language.parser import parse
from bayesx.mcmc.settings import SEED
from bayesx.model.build import Specification
from bayesx.objects import comparison, profiles, sheets
from bayesx.objects.base import ANY_NUMBER, REPLACE, Request, method
from bayesx.objects.dataset import Dataset
from bayesx.objects.plotting import deliver
from bayesx.objects.regression import Regression
from bayesx.objects.storage import Recipe, check_terms, read_fit, rebuilding
from bayesx.plots import options as plot_options
from bayesx.results.forecast import forecast
from bayesx.results.report import Report

OUTFILE = Option("outfile", "path", "where to write; else beside the result files")
_SEED = Option(SEED.name, SEED.kind, "seed of what is simulated", 0, low=0)


class Workflow(Regression):
    answer: Table
    """Of the last predict or survival."""

    def unpack(self, asked: Specification, table: Table, content: dict[str, Any]) -> Report:
        raise NotImplementedError

    def new_rows(self, request: Request) -> Table:
        table = self.workspace.find(request.using, Dataset).filled(request.using)
        if not (table := table.take(request.chosen(table))).rows:
            raise BayesXError("no row meets the condition", "Check it.")
        return table

    def hand_over(self, request: Request, table: Table, name: str) -> None:
        """To `outfile`, or else to a result file."""
        self.answer, options = table, request.options
        if options["outfile"]:
            path = self.workspace.paths.for_writing(options.word("outfile"), options["replace"])
        elif self.writes:
            path = self.path(name)
        else:
            return
        write_table(path, table, True, Layout())
        self.console.note(f"{table.rows} rows written to {path}")

    @method(
        "[if CONDITION] [, options] using DATASET",
        condition=True,
        using="dataset",
        options=(OUTFILE, REPLACE, _SEED),
    )
    def predict(self, request: Request) -> None:
        """Writes the predictor, the mean and their intervals for each row of a dataset."""
        results, table, notes = self.fitted(request), self.new_rows(request), list[str]()
        rng, weight = np.random.default_rng(request.options["setseed"]), self.call().weight
        columns = forecast(
            results.posterior(rng),
            table,
            weight.text if weight else None,
            results.levels,
            rng,
            notes,
        )
        for note in dict.fromkeys(notes):
            self.console.note(note)
        for name, values in columns.items():
            if name in table.columns:
                spare = (f"{name}_data{k or ''}" for k in range(len(table.columns) + 1))
                table = table.renamed(
                    Word(name), Word(next(x for x in spare if x not in table.columns))
                )
            table = table.with_column(name, values)
        self.hand_over(request, table, "prediction.raw")

    @method(
        "[if CONDITION] [, options] using PROFILES",
        condition=True,
        using="dataset",
        options=(*profiles.OPTIONS, OUTFILE, REPLACE, _SEED),
    )
    def survival(self, request: Request) -> None:
        """Writes hazards and survival, or states and incidences, for each row of covariates."""
        found = profiles.Profiles(
            self.fitted(request), self.new_rows(request), request.options, self.console
        )
        self.hand_over(request, found.table(), "survival.raw")

    @method(
        "[if CONDITION] [, options] using PROFILES",
        condition=True,
        using="dataset",
        options=(*profiles.OPTIONS, profiles.SHOWN, *plot_options.COMMON, _SEED),
    )
    def plotsurvival(self, request: Request) -> None:
        """Draws what `survival` writes."""
        found = profiles.Profiles(
            self.fitted(request), self.new_rows(request), request.options, self.console
        )
        deliver(request, lambda on: [found.figure(on)], self.path("survival"))

    @method("[OTHER ...]", arguments=(0, ANY_NUMBER))
    def compare(self, request: Request) -> None:
        """Shows leave-one-out and WAIC, or for REML AIC and BIC, beside those of other fits."""
        others = (self.workspace.find(name, Regression) for name in request.call.arguments)
        comparison.compare(
            {each.name: each.fitted(request) for each in (self, *others)}, self.console
        )

    @method()
    def summary(self, request: Request) -> None:
        """Shows the tables of the fit again."""
        self.fitted(request)
        self.console.print(self.printed)

    @method("[, options]", options=plot_options.COMMON)
    def plot(self, request: Request) -> None:
        """Draws every function on one sheet."""
        results = self.fitted(request)
        if not results.effects:
            raise BayesXError("this model has only linear effects", f"Use {self.name}.summary.")
        deliver(request, lambda on: [sheets.overview(on, results)], self.path("effects"))

    @method("[, options]", options=(*plot_options.COMMON, _SEED))
    def plotresiduals(self, request: Request) -> None:
        """Draws residuals against the predictor, and against normal quantiles."""
        results, seed = self.fitted(request), request.options["setseed"]
        deliver(request, lambda on: [sheets.residuals(on, results, seed)], self.path("residuals"))

    @method("[, options]", options=(*plot_options.COMMON, _SEED))
    def ppcheck(self, request: Request) -> None:
        """Draws the responses beside responses that are simulated from the fit."""
        results, seed = self.fitted(request), request.options["setseed"]
        deliver(request, lambda on: [sheets.replicated(on, results, seed)], self.path("ppcheck"))

    @method(
        "[, options]", options=(OUTFILE, REPLACE, Option("title", "text", "the page's heading"))
    )
    def report(self, request: Request) -> None:
        """Writes one HTML page with the model, its tables, its plots and its diagnostics."""
        from bayesx.objects.web_page import web_page

        results, options, path = self.fitted(request), request.options, self.path("report.html")
        if options["outfile"]:
            path = self.workspace.paths.for_writing(options.word("outfile"), options["replace"])
        write_text(
            path,
            web_page(results, self.recipe.statement, self.printed, self.notes, options["title"]),
        )
        self.console.note(f"report written to {path}")

    @method()
    def writeresults(self, request: Request) -> None:
        """Writes the result files again, to where `outfile` points now."""
        self.fitted(request)
        call = self.call()
        self.write_results(self.method_named(call.method).check(call))
        self.console.note(f"results written to {self.path('*')}")

    @method("[, replace] using PATH", using="path", options=(REPLACE,))
    def save(self, request: Request) -> None:
        """Stores the fit, with its data and its maps, in one file."""
        self.fitted(request)
        self.store(path := request.destination())
        self.console.note(f"fit saved as {path}")

    def call(self, statement: str | None = None) -> Call:
        call = parse(Source(statement or self.recipe.statement, "the stored fit"))
        assert isinstance(call, Call) and call.equations
        return call

    @method("using PATH", using="path")
    def load(self, request: Request) -> None:
        """Reads a fit that `save` has stored."""
        content = read_fit(path := request.source())
        if content["kind"] != self.kind:
            remedy = f"Load it into a {content['kind']} object."
            raise StoredFitError(f"{path} holds the fit of a {content['kind']}", remedy)
        with rebuilding(path):
            recipe = Recipe.unpacked(content)
            call = self.call(recipe.statement)
            options = self.method_named(call.method).check(call)
            asked = Specification(
                call.equations, call.weight, options, self.dialect, recipe.sources
            )
            results = self.unpack(asked, recipe.table, content["estimates"])
            check_terms(results.model, content["terms"])
            notes = unpacked_notes(content.get("notes", ()))
        self.results, self.recipe, self.notes = results, recipe, notes
        self.printed, self.packed = content["summary"], content["estimates"]
        self.tables, self.tex_ending = content.get("texts", {}), content.get("tex", [])
        self.console.note(f"{self.contents()} read from {path}")
        if recipe.sources.edition == 1 and (times := results.model.follow_up) and times.start > 0:
            self.console.message(
                "WARNING",
                "the version that made this fit could estimate wrong effects where everybody "
                "enters late, as here. Fit the model again.",
            )
