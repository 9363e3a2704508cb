"""The files of each equation's draws, and of their autocorrelations."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from bayesx.base.arrays import Floats
from bayesx.base.resources import require_memory
from bayesx.language.hregress.layout import WrittenEquation, WrittenTerm
from bayesx.output.files.equations.fitted import fitted_samples
from bayesx.output.files.equations.names import LINEAR, EquationFiles, Files, part_of, shrunk_part
from bayesx.output.files.equations.results import scale_draws, shrunk_draws
from bayesx.output.files.layouts import draws_sheet, parameter_names
from bayesx.output.files.sheet import Sheet
from bayesx.posterior.checks.diagnostics import autocorrelations
from bayesx.posterior.statements import function_draws


class Sampled(NamedTuple):
    """The draws that have a file together, with one draw to a row."""

    path: Callable[[str], Path]
    """It takes the file's ending."""
    draws: Callable[[], Floats]
    width: int = 1
    """The columns of the parameters, if they are a matrix."""
    second: str = ""
    """What marks the second file of a random effect."""


def sampled(files: EquationFiles) -> Iterator[Sampled]:
    for equation in files.equations:
        if equation.linear:
            yield Sampled(partial(files.path, equation, LINEAR), files.linear(equation)[2].view)
        for effect in files.shrunk(equation):
            path = partial(files.path, equation, shrunk_part(effect.term.type))
            for ending, draws in shrunk_draws(effect).items():
                yield Sampled(_ending_in(path, ending), draws.copy)
        for term in equation.terms:
            yield from _of_term(files, equation, term)
    if (scale := scale_draws(files.results.fit)) is not None:
        yield Sampled(lambda ending: files.common(f"scale{ending}"), scale[:, None].view)


def _ending_in(path: Callable[[str], Path], middle: str) -> Callable[[str], Path]:
    return lambda ending: path(middle + ending)


def _of_term(
    files: EquationFiles, equation: WrittenEquation, written: WrittenTerm
) -> Iterator[Sampled]:
    fit, effect = files.results.fit, files.effect(equation, written)
    term, path = effect.term, partial(files.path, equation, part_of(written))

    def function(derivative: bool) -> Floats:
        what = f"the draws of {term.label} at every value"
        require_memory(3 * len(term.points) * fit.draws.size, what, "Add round= or binning=.")
        return np.vstack(list(function_draws(effect, term.points, derivative))).T

    if term.domain == "groups":
        yield Sampled(path, lambda: np.vstack(list(files.totals(equation, written))).T)
        yield Sampled(path, effect.coefficients.view, second="2")
    else:
        yield Sampled(path, effect.coefficients.view)
    if term.asks("samplef"):
        yield Sampled(_ending_in(path, "_function"), partial(function, False))
    if term.asks("samplederivative"):
        yield Sampled(_ending_in(path, "_derivative"), partial(function, True))
    variance, scale = effect.reported[:, 0], scale_draws(fit)
    both = np.c_[variance, (1 if scale is None else scale) / variance]
    yield Sampled(partial(path, before="variance_of_"), both.view, width=2)
    for each, draws in zip(effect.hyperparameters[1:], effect.reported.T[1:], strict=True):
        own = _ending_in(partial(path, before="anisotropy_of_"), f"_{each.name}")
        yield Sampled(own, draws[:, None].view)


def equation_samples(files: EquationFiles) -> Files:
    for each in sampled(files):
        yield each.path(f"_sample{each.second}.raw"), draws_sheet(each.draws(), each.width)
    yield from fitted_samples(files)


def equation_autocorrelations(files: EquationFiles, most: int) -> Files:
    for each in sampled(files):
        values = autocorrelations(each.draws(), most)
        moving = values[:, ~np.isnan(values[0])] if np.isfinite(values[0]).any() else values
        columns = [("lag", np.arange(1.0, most + 1))]
        columns += zip(parameter_names(values.shape[1], each.width), values.T, strict=True)
        columns += [(f"b_{f.__name__}", f(moving, axis=1)) for f in (np.min, np.mean, np.max)]
        yield each.path(f"_autocor{each.second}.raw"), Sheet.of([], columns, 6, blanks=2)
