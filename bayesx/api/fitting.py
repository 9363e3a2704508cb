"""Fitting in one call, and loading a stored fit."""

import os
import re
from collections.abc import Mapping
from concurrent.futures import Executor
from dataclasses import replace
from numbers import Number
from typing import Any, Literal

import pandas as pd

from bayesx.api.calls import python_call, settings_of, word_of
from bayesx.api.fit import Fit, frame_from, result_files, table_from
from bayesx.api.maps import map_from, variables_on
from bayesx.base.errors import BayesXError, ParseError, Source, Word, unknown
from bayesx.base.notes import Alarm
from bayesx.base.options import offered, resolve
from bayesx.base.paths import Paths
from bayesx.data.table import Table
from bayesx.geo.regions import RegionMap
from bayesx.inference import fitting
from bayesx.inference.engine import Host
from bayesx.inference.mcmc.resuming import discard_checkpoints
from bayesx.language.commands import Formula
from bayesx.language.dialects import DIALECTS
from bayesx.language.parser import parse_formula
from bayesx.model.terms.term_type import Sources
from bayesx.output.archive.storing import load_fit
from bayesx.output.files.writing import WRITE_LATER, ResultFiles
from bayesx.output.results import results_of

_METHODS = DIALECTS | {"laplace": DIALECTS["mcmc"]}


class _PythonHost(Host):
    """Collects what a fit has to say."""

    def __init__(
        self, executor: Executor | None, files: ResultFiles | None, notes: list[str]
    ) -> None:
        super().__init__(executor)
        self._files, self._notes = files, notes

    def model_is_built(self) -> None:
        if self._files and (warning := self._files.prepare()):
            self.note(warning)

    def note(self, text: str) -> None:
        self._notes.append(text)


def fit(
    formula: str,
    data: pd.DataFrame | Mapping[str, Any],
    *,
    maps: Mapping[str, Any] | None = None,
    method: Literal["mcmc", "laplace", "reml", "stepwise"] = "mcmc",
    weight: str | None = None,
    outfile: str | os.PathLike[str] | None = None,
    executor: Executor | None = None,
    **options: object,
) -> Fit:
    """Fits a formula of the command language. `options` are those of `regress`."""
    if method not in _METHODS:
        raise unknown("method", Word(method), _METHODS)
    _check_arguments(formula, maps, weight, executor)
    _check_keywords(options, method)
    dialect, frame = _METHODS[method], frame_from(data)
    named = " ".join([formula, weight or "", *(x for x in options.values() if isinstance(x, str))])
    with python_call() as notes:
        table = table_from(frame, set(re.findall(r"\w+", named)), notes)
        regions, map_files = _maps(maps or {}, formula, table, notes)
        files = result_files(outfile, "_fit") if outfile else None
        written = _weighted(parse_formula(Source(formula.strip(), "formula")), weight)
        given = options | ({"method": method} if method == "laplace" else {})
        asked = resolve(dialect.options, [*written.settings, *settings_of(given)], "fit")
        notes += asked.notes
        call = _call_text(formula, {"method": method, "weight": weight} | options)
        specification = dialect.specify(written, asked, table, Sources(regions), call)
        host = _PythonHost(executor, files, notes)
        results = results_of(fitting.fit(specification, table, dialect.engine, host))
        if files and (failure := files.try_to_write(results, map_files)):
            notes.append(Alarm(f"{failure}, {WRITE_LATER}"))
        else:
            discard_checkpoints(host)
        results.fit.notes = list(notes)  # also those on the data and the maps
    return Fit(results)


def load(path: str | os.PathLike[str]) -> Fit:
    """Reads a stored fit of any method."""
    with python_call() as notes:
        fitted = load_fit(Paths().for_reading(word_of(path)))
        if fitted.legacy and fitted.legacy.warning:
            notes.append(Alarm(fitted.legacy.warning))
    return Fit(results_of(fitted))


def _check_arguments(formula: object, maps: object, weight: object, executor: object) -> None:
    """Refuses arguments of the wrong type, which would otherwise fail far from their cause."""
    if not isinstance(formula, str):
        raise BayesXError("the formula is no string", 'Write it as in: "y = x + z(psplinerw2)"')
    if not isinstance(maps, Mapping | None):
        raise BayesXError("maps is no dictionary", 'For map=m in a term, pass maps={"m": ...}.')
    if not isinstance(weight, str | None):
        raise BayesXError(
            "weight is no string", "Put the weights in the data, and name the column."
        )
    if executor is not None and not hasattr(executor, "submit"):
        raise BayesXError("executor is no Executor", "For a number of processes, pass cores=.")


def _check_keywords(keywords: Mapping[str, object], chosen: str) -> None:
    """Names the right place for a keyword that belongs to another method, or to other packages."""
    for name in keywords.keys() - {option.name for option in _METHODS[chosen].options}:
        if name == "weights":
            raise BayesXError("unknown fit option 'weights'", "Did you mean weight?")
        for method, other in DIALECTS.items():
            if keywords[name] not in (None, False) and name in (
                o.name for o in offered(other.options)
            ):
                cause = f'option {name} does not apply to method="{chosen}"'
                raise BayesXError(cause, f'Leave it out, or use method="{method}".')


def _maps(
    given: Mapping[str, Any], formula: str, table: Table, notes: list[str]
) -> tuple[dict[str, RegionMap], dict[int, str]]:
    """Returns the maps by name, and how the graphics script reads those that come from files."""
    maps, sources = {}, {}
    for name, value in given.items():
        variables = variables_on(name, formula, [table])
        maps[name], source = map_from(value, {}, variables, Paths(), notes)
        sources[id(maps[name].outlines)] = source
    return maps, sources


def _weighted(formula: Formula, weight: str | None) -> Formula:
    if not weight:
        return formula
    if formula.weight:
        raise ParseError("the weight is given twice", "Keep one of them.", formula.weight.span)
    return replace(formula, weight=Word(weight.strip()))


def _call_text(formula: str, keywords: Mapping[str, object]) -> str:
    """Returns the call as a report shows it. Nothing ever reads this text."""
    arguments = [repr(" ".join(formula.split())), "data"]
    for name, value in keywords.items():
        if value is not None and value is not False:
            shown = str(value) if isinstance(value, Number) else repr(word_of(value).text)
            arguments.append(f"{name}={shown}")
    return f"bayesx.fit({', '.join(arguments)})"
