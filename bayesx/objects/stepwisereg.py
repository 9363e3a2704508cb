"""stepwisereg objects: selection of terms and of their smoothness."""

import time
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from bayesx.base.notes import Caution
from bayesx.base.options import Options, merged
from bayesx.base.tasks import Workers
from bayesx.data.table import Table
from bayesx.model.build import Specification, model_options, read_terms
from bayesx.model.formula import Formula
from bayesx.model.scoring import Equations
from bayesx.objects.base import Request, method
from bayesx.objects.console import aligned, cell
from bayesx.objects.dataset import Dataset
from bayesx.objects.regression import FORMULA, REPORT_OPTIONS, levels_of
from bayesx.objects.sampled import SampledRegression
from bayesx.objects.stand_ins import with_stand_ins
from bayesx.objects.storage import rebuilt
from bayesx.objects.summary import estimate_rows, heading
from bayesx.objects.tex_summary import final_model
from bayesx.results.packing import packed, unpacked
from bayesx.results.report import Report
from bayesx.results.tables import Results
from bayesx.selection.criteria import VALIDATING
from bayesx.selection.engine import Selection
from bayesx.selection.grids import idle_options
from bayesx.selection.intervals import draws_per_model, final_fit
from bayesx.selection.search import Step
from bayesx.selection.settings import SELECTION, SELECTION_OPTIONS
from bayesx.selection.submodels import submodel, widest
from bayesx.selection.tables import formula_text, frequency_tables, path_tables, value_text
from bayesx.selection.units import LINEAR, OUT, Choice, units_of, with_alternatives


class StepwiseReg(SampledRegression):
    """Structured additive regression with selection of terms and smoothness."""

    kind = "stepwisereg"
    dialect = SELECTION
    unsupported_methods = ("mregress",)
    how_to_sample = "Fit it with CI=MCMCselect or CI=MCMCbootstrap."

    @method(
        FORMULA,
        condition=True,
        using="dataset",
        options=merged(model_options("selection"), SELECTION_OPTIONS, REPORT_OPTIONS),
    )
    def regress(self, request: Request) -> None:
        """Selects a model and writes its result files. `help terms` lists the terms."""
        options, started = request.options, time.monotonic()
        levels, seed, asked = levels_of(options), self.seed(options), self.specification(request)
        draws_per_model(options)
        table = self.workspace.find(request.using, Dataset).filled(request.using)
        formula = read_terms(asked.equations[0], table, asked)
        model = self.model(
            request, replace(asked, equations=[with_alternatives(asked.equations[0], formula)])
        )
        with np.errstate(all="ignore"):  # a step that overflows is halved
            selection = Selection(model, formula, options, seed)
            idle = (note for unit in selection.units for note in idle_options(unit, options))
            for note in dict.fromkeys([*_idle(options), *idle]):
                self.console.note(Caution(note))
            self._select(selection, formula)
            for note in _at_the_end_of_a_grid(selection):
                self.console.note(Caution(note))
            total = options["iterations" if "MCMC" in options["CI"] else "bootstrapsamples"]
            with self.console.progress(total, self.settings["iterationsprint"]) as done:
                fit, choices = final_fit(
                    selection,
                    seed,
                    Workers(self.workspace.executor, options["cores"]),
                    lambda x: done(max(round(total * x), 1)),
                )
        results = Results(fit, levels, options["predict"])
        tables = list(path_tables(selection, formula))
        if choices:
            tables += frequency_tables(selection, choices)
        warnings = list(results.warnings()) if options["CI"] == "MCMCselect" else []
        if not selection.converged:
            warnings.append(
                f"the search was still moving after steps={options['steps']}. Raise it."
            )
        for warning in warnings:
            self.console.message("WARNING", warning)
        random = options["CI"] != "none" or options["criterion"] in VALIDATING
        seeded, seconds = f" setseed={seed}" * random, time.monotonic() - started
        value = value_text(selection, selection.value)
        lines = [
            heading(model),
            f"{options['algorithm']}, CI={options['CI']}{seeded}; {seconds:.1f} s",
            f"\nFinal Model:\n\n  {formula_text(selection, formula, selection.choice)}",
            f"  {options['criterion']} = {value}   df = {selection.freedom:.4g}\n",
            *_forms(selection, choices),
            "",
            *aligned(estimate_rows(results, variances=False), left=2),
        ]
        content = packed(fit) | {
            "choice": widest(choices or [selection.choice]),
            "scale": selection.scale,
        }
        self.publish(request, results, lines, content, tables, final_model(selection))

    def unpack(self, asked: Specification, table: Table, content: dict[str, Any]) -> Report:
        formula = read_terms(asked.equations[0], table, asked)
        whole = replace(
            asked,
            equations=[with_alternatives(asked.equations[0], formula)],
            sources=with_stand_ins(asked.sources, formula, table),
        )
        equations = Equations(rebuilt(whole, table))
        units, choice = units_of(equations, formula), tuple(content["choice"])
        fit = unpacked(submodel(equations, units, choice, content["scale"])[0], content)
        return Results(fit, levels_of(asked.options), asked.options["predict"])

    def _select(self, selection: Selection, formula: Formula) -> None:
        trace, name = selection.options["trace"], selection.options["criterion"]

        def line(choice: Choice, value: float) -> str:
            text = formula_text(selection, formula, choice)
            return f"{name} = {value_text(selection, value)}   {text}"

        def tried(choice: Choice, value: float) -> None:
            if trace == "trace_on":
                self.console.print(f"    {line(choice, value)}")

        def reached(step: Step) -> None:
            if not step.visit and (trace != "trace_off" or not step.iteration):
                label = f"step {step.iteration}" if step.iteration else "start"
                self.console.print(f"  {label}: {line(step.choice, step.value)}")

        selection.select(tried, reached)


def _idle(options: Options) -> Iterator[str]:
    for names, key, able in (
        ("proportion", "criterion", ("MSEP", "AUC")),
        ("gcvfactor", "criterion", ("GCV", "GCVrss")),
        ("bootstrapsamples cores", "CI", ("MCMCbootstrap", "bootstrap")),
        ("iterations burnin step", "CI", ("MCMCbootstrap", "MCMCselect")),
    ):
        for name in names.split():
            if name in options.given and options[key] not in able:
                yield f"option {name} has no effect with {key}={options[key]}"


def _at_the_end_of_a_grid(selection: Selection) -> Iterator[str]:
    for unit, grid, code in zip(selection.units, selection.grids, selection.choice, strict=True):
        smoothings = [each for each in grid.freedoms if each > 0]
        if len(smoothings) > 1 and code == smoothings[-1]:
            label = selection.equations.family.prefix(unit.equation) + unit.spec.label
            yield (
                f"{label} has the most degrees of freedom of its grid, {grid.freedoms[code]:.3g}, "
                "and may be too smooth. Give it sp=df and a larger dfmax."
            )


def _forms(selection: Selection, choices: Sequence[Choice]) -> Iterator[str]:
    rows: list[list[object]] = [["term", "form", "df", *["in the model"] * bool(choices)]]
    for i, (unit, code) in enumerate(zip(selection.units, selection.choice, strict=True)):
        label = selection.equations.family.prefix(unit.equation)
        form = {OUT: "out", LINEAR: "linear"}.get(code, f"lambda={code:.4g}")
        share = [f"{np.mean([each[i] != OUT for each in choices]):.0%}"] if choices else []
        rows.append(
            [label + unit.spec.label, form, cell(selection.grids[i].freedoms[code], 4), *share]
        )
    yield from aligned(rows, left=2)
