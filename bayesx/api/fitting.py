"""Fitting in one call, loading a stored fit, and comparing fits."""

import os
import re
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor
from contextlib import AbstractContextManager
from dataclasses import replace
from numbers import Number
from typing import Any, Literal

import pandas as pd

from bayesx.api.calls import python_call, settings_of, word_of
from bayesx.api.fit import Fit, result_files
from bayesx.api.frames import Data, frame_from, geometry_of, table_from
from bayesx.api.maps import map_from, variables_on
from bayesx.api.progress import ProgressDisplay
from bayesx.base.errors import BayesXError, ParseError, Source, Word, unknown
from bayesx.base.notes import Alarm
from bayesx.base.options import offered
from bayesx.base.paths import Paths
from bayesx.data.cells import variable_names
from bayesx.data.frames import column_names, first_categories, logical_columns
from bayesx.data.table import Table
from bayesx.geo.regions import RegionMap
from bayesx.inference import fitting
from bayesx.inference.engine import Host
from bayesx.inference.mcmc.resuming import discard_checkpoints
from bayesx.language.commands import Formula
from bayesx.language.dialects import DIALECTS
from bayesx.language.parser import parse_formula
from bayesx.language.tilde.translation import Surroundings, translated
from bayesx.model.terms.term_type import Sources
from bayesx.output.archive.storing import load_fit
from bayesx.output.checks import comparison
from bayesx.output.files.writing import WRITE_LATER, ResultFiles
from bayesx.output.results import results_of

_METHODS = DIALECTS | {"laplace": DIALECTS["mcmc"]}
_OWN_MAP = "m"
"""The name of the map that a GeoDataFrame of data is for itself."""
_OF_OTHER_PACKAGES = {
    "weights": "Did you mean weight?",
    "offset": "Put it in the formula, as in y ~ x + offset(log(n)).",
    "seed": "Did you mean setseed?",
    "random_seed": "Did you mean setseed?",
    "iter": "Did you mean iterations? It counts the burn-in too.",
    "warmup": "Did you mean burnin?",
    "thin": "Did you mean step?",
    "subset": "Choose the rows in the data.",
    "correlation": "Put it in the formula, as in y ~ x + ar1(time, by=group).",
    "random": "Put it in the formula, as in y ~ x + (1 | group).",
}


class _PythonHost(Host):
    """Collects what a fit has to say, and shows how far it is."""

    def __init__(
        self, executor: Executor | None, files: ResultFiles | None, notes: list[str], shown: bool
    ) -> None:
        super().__init__(executor)
        self._files, self._notes, self._display = files, notes, ProgressDisplay(shown)

    def model_is_built(self) -> None:
        if self._files and (warning := self._files.prepare()):
            self.note(warning)

    def note(self, text: str) -> None:
        self._notes.append(text)

    def stage(self, name: str) -> AbstractContextManager[Callable[[str], None]]:
        return self._display.stage(name)

    def progress(self, total: int) -> AbstractContextManager[Callable[[int], None]]:
        return self._display.progress(total)


def fit(
    formula: str | Sequence[str],
    data: Data,
    *,
    maps: Mapping[str, Any] | None = None,
    method: Literal["mcmc", "laplace", "reml", "stepwise"] = "mcmc",
    weight: str | None = None,
    outfile: str | os.PathLike[str] | None = None,
    executor: Executor | None = None,
    progress: bool = True,
    **options: object,
) -> Fit:
    """Fits a structured additive regression model.

    Args:
        formula: As in mgcv, lme4 and brms, "y ~ x + s(z) + (1 | g)"; or as in BayesX,
            "y = x + z(psplinerw2) + g(random)". A list gives further parameters a formula each,
            as in ["y ~ s(x)", "sigma ~ s(x)"].
        data: A DataFrame of pandas, geopandas or polars, or a dictionary of columns. Rows with
            missing values are left out, with a warning.
        maps: The maps of spatial terms, by the name of the regions' variable or of `map=`. Each
            is a GeoDataFrame, an adjacency matrix, a dictionary of neighbours, or a path.
        method: "mcmc" samples the posterior, and "laplace" approximates it without a chain.
            "reml" estimates the variances as mgcv and lme4 do, and "stepwise" chooses terms.
        weight: The column of weights. For a binomial response they are the numbers of trials.
        outfile: A prefix under which BayesX's result files are written. Else none is.
        executor: Where chains run, such as Dask's `client.get_executor()`.
        progress: Whether a notebook or a terminal shows how far the fit is.
        **options: Those of the command `regress`, with True for a flag. The usual ones are
            `family`, `link`, `setseed`, `ess`, `chains`, `cores`, `iterations` and `level1`.

    A formula with ~ defaults to family="gaussian". MCMC then runs four chains under
    priors="scaled" until every effective sample size is 1000. One with = has BayesX's defaults.

    Returns:
        The fit. Its `statement` shows the model with every option that was implied.

    Raises:
        BayesXError: With the place and the cause of the trouble, and a remedy.
    """
    if method not in _METHODS:
        raise unknown("method", Word(method), _METHODS)
    texts = [formula] if isinstance(formula, str) else formula
    _check_arguments(texts, maps, weight, executor)
    _check_keywords(options, method)
    dialect, frame = _METHODS[method], frame_from(data)
    named = " ".join([*texts, weight or "", *(x for x in options.values() if isinstance(x, str))])
    with python_call() as notes:
        given = settings_of(options | ({"method": method} if method == "laplace" else {}))
        written = _weighted(_parsed(texts), weight)
        written = replace(written, settings=(*written.settings, *given))
        renamed, used = column_names(frame), set(re.findall(r"\w+", named))
        maps, around = dict(maps or {}), Surroundings()
        if written.tilde:
            used |= {new for old, new in renamed.items() if not old.isidentifier() and old in named}
            maps = dict(zip(variable_names(list(map(str, maps)), []), maps.values(), strict=True))
            names = maps or ([] if geometry_of(frame) is None else [_OWN_MAP])
            described = renamed, first_categories(frame), logical_columns(frame)
            around = Surroundings(names, "b", "d", *described)
        table = table_from(frame, used, notes, renames=not written.tilde)
        found = translated(written, table, dialect, around, "fit")
        notes += found.options.notes
        if not maps and around.maps and f"map={_OWN_MAP}" in found.statement.model:
            maps = {_OWN_MAP: frame}
        regions, map_files = _maps(maps, found.statement.model, found.table, notes)
        files = result_files(outfile, "_fit") if outfile else None
        call = _call_text(texts, {"method": method, "weight": weight} | options)
        specification = found.specification(Sources(regions), call)
        host = _PythonHost(executor, files, notes, progress)
        results = results_of(fitting.fit(specification, found.table, dialect.engine, host))
        if files and (failure := files.try_to_write(results, map_files)):
            notes.append(Alarm(f"{failure}, {WRITE_LATER}"))
        else:
            discard_checkpoints(host)
        results.fit.notes = list(notes)  # also those on the data and the maps
    return Fit(results, frame.index)


def load(path: str | os.PathLike[str]) -> Fit:
    """Reads a fit that `Fit.save`, or the command `save`, has stored. Nothing is fitted again."""
    with python_call() as notes:
        fitted = load_fit(Paths().for_reading(word_of(path)))
        if fitted.legacy and fitted.legacy.warning:
            notes.append(Alarm(fitted.legacy.warning))
    return Fit(results_of(fitted))


def compare(*fits: Fit | Mapping[str, Fit], **named: Fit) -> pd.DataFrame:
    """Ranks fits of the same responses by how well they predict, with the best first.

    Pass fits, a dictionary of them, or keywords, as in `compare(linear=a, smooth=b)`. Fits
    without a name are fit1, fit2 and so on.

    Returns:
        A row for each fit. Fits with draws have `elpd_loo` (leave-one-out, higher is better) and
        its `se`, `p_loo`, `waic`, the `difference` from the best with `se_difference`, and the
        `largest_k` of Pareto smoothing. Fits by REML have `df`, `aic` and `bic`.
    """
    every: list[tuple[str, object]] = []
    for k, each in enumerate(fits, 1):
        every += each.items() if isinstance(each, Mapping) else [(f"fit{k}", each)]
    every += named.items()
    fitted = {name: getattr(each, "_fit", None) for name, each in every}
    if not every or None in fitted.values() or len(fitted) < len(every):
        remedy = "Write compare(a, b), or compare(linear=a, smooth=b)."
        raise BayesXError("compare takes fits, each under a name of its own", remedy)
    with python_call() as notes:
        figures = comparison({name: own for name, own in fitted.items() if own}, notes)
    return pd.DataFrame.from_dict(figures, orient="index")


def _parsed(texts: Sequence[str]) -> Formula:
    """Joins the formulas of a list. The first may have a weight and a condition."""
    first, *others = (parse_formula(Source(text.strip(), "formula")) for text in texts)
    for other in others:
        if bool(other.tilde) != bool(first.tilde):
            raise ParseError("the formulas mix ~ and =", "Write all of them in one way.")
        if other.weight or other.condition is not None:
            raise ParseError("only the first formula takes weight or if", "Move it there.")
        first = replace(
            first,
            equations=first.equations + other.equations,
            settings=first.settings + other.settings,
            tilde=first.tilde + other.tilde,
        )
    return first


def _check_arguments(texts: object, maps: object, weight: object, executor: object) -> None:
    """Refuses arguments of the wrong type, which would otherwise fail far from their cause."""
    if not (isinstance(texts, list | tuple) and texts and all(isinstance(x, str) for x in texts)):
        raise BayesXError("the formula is no string", 'Write it as in: "y ~ x + s(z)"')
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
        if name in _OF_OTHER_PACKAGES:
            raise BayesXError(f"unknown fit option '{name}'", _OF_OTHER_PACKAGES[name])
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


def _call_text(texts: Sequence[str], keywords: Mapping[str, object]) -> str:
    """Returns the call as a report shows it. Nothing ever reads this text."""
    formulas = [" ".join(text.split()) for text in texts]
    arguments = [repr(formulas if formulas[1:] else formulas[0]), "data"]
    for name, value in keywords.items():
        if value is not None and value is not False:
            shown = str(value) if isinstance(value, Number) else repr(word_of(value).text)
            arguments.append(f"{name}={shown}")
    return f"bayesx.fit({', '.join(arguments)})"
