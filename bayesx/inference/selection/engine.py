"""Selects a model, and fits it with the intervals that were asked for."""

from collections.abc import Iterator

import numpy as np

from bayesx.base.notes import Alarm, Caution
from bayesx.base.options import Options
from bayesx.inference.engine import Engine, Host, Task
from bayesx.inference.selection.criteria import VALIDATING
from bayesx.inference.selection.grids import idle_options
from bayesx.inference.selection.intervals import draws_per_model, final_fit
from bayesx.inference.selection.record import formula_text, record_of, shown_value
from bayesx.inference.selection.search import SearchStep
from bayesx.inference.selection.selection import Selection
from bayesx.inference.selection.settings import (
    CHOICE_OPTIONS,
    SELECTION_OPTIONS,
    SELECTION_TERM_OPTIONS,
)
from bayesx.inference.selection.units import Choice, with_alternatives
from bayesx.model import terms
from bayesx.model.families.family import Family
from bayesx.posterior.checks.warnings import fit_warnings
from bayesx.posterior.fit import FittedModel


def _run(task: Task) -> FittedModel:
    options, seed, asked = task.options, task.seed(), task.specification
    draws_per_model(options)
    model = task.build(with_alternatives(asked, task.table))
    with np.errstate(all="ignore"):  # a step that overflows is halved
        selection = Selection(model, asked.terms, options, seed)
        idle = (note for unit in selection.units for note in idle_options(unit, options))
        for note in dict.fromkeys([*_idle(options), *idle]):
            task.note(Caution(note))
        _select(selection, task.host)
        for note in _at_the_end_of_a_grid(selection):
            task.note(Caution(note))
        total = options["iterations" if "MCMC" in options["CI"] else "bootstrapsamples"]
        with task.host.progress(total) as done:
            fit, choices = final_fit(
                selection, seed, task.workers, lambda share: done(max(round(total * share), 1))
            )
    if options["CI"] == "MCMCselect":
        for warning in fit_warnings(fit, options):
            task.note(warning)
    if not selection.converged:
        task.note(Alarm(f"the search was still moving after steps={options['steps']}. Raise it."))
    is_random = options["CI"] != "none" or options["criterion"] in VALIDATING
    fit.search = record_of(selection, choices, seed if is_random else None)
    return fit


def _select(selection: Selection, host: Host) -> None:
    trace, name = selection.options["trace"], selection.options["criterion"]

    def line(choice: Choice, value: float) -> str:
        return f"{name} = {shown_value(selection, value):.8g}   {formula_text(selection, choice)}"

    def tried(choice: Choice, value: float) -> None:
        if trace == "trace_on":
            host.trace(f"    {line(choice, value)}")

    def reached(step: SearchStep) -> None:
        if not step.visit and (trace != "trace_off" or not step.iteration):
            label = f"step {step.iteration}" if step.iteration else "start"
            host.trace(f"  {label}: {line(step.choice, step.value)}")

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
        smoothings = [each for each in grid.edfs if each > 0]
        if len(smoothings) > 1 and code == smoothings[-1]:
            label = selection.equations.family.prefix(unit.equation) + unit.spec.label
            yield (
                f"{label} has the most degrees of freedom of its grid, {grid.edfs[code]:.3g}, "
                "and may be too smooth. Give it sp=df and a larger dfmax."
            )


def _fits_family(family: type[Family]) -> bool:
    """Candidates are fitted by scoring, row by row, without shared effects or other parameters."""
    by_rows = family.support.kind != "ordinal" and not family.support.is_timed
    apart = not (family.has_common_effects or family.optional_predictors())
    return family.has_information and by_rows and apart


def _fits_term(name: str) -> bool:
    is_special = name == "catspecific" or terms.has_local_variances(name) or terms.is_timed(name)
    return terms.has_one_variance(name) and not is_special


SELECTION = Engine(
    "stepwise",
    _run,
    _fits_family,
    _fits_term,
    options=SELECTION_OPTIONS,
    term_options=SELECTION_TERM_OPTIONS,
    linear_options=CHOICE_OPTIONS,
    hyperpriors="none",
    idle_term_options=(
        *("mean", "sd", "slopes", "lkj", "rho", "stationary"),
        *("correlation", "correlationu", "correlationalpha"),
    ),
)
