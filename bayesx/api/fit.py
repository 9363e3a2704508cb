"""Fitting in one call, and what a fit offers."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator, Mapping
from concurrent.futures import Executor
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pandas as pd

from bayesx.api.session import Session, option_text, quoted
from bayesx.base.archive import damaged
from bayesx.base.arrays import Floats
from bayesx.base.errors import BayesXError, Word, unknown
from bayesx.base.names import numbered_apart
from bayesx.data.frames import to_frame
from bayesx.data.text_format import label_of
from bayesx.model.terms.local import Shrinkage
from bayesx.objects.storage import read_fit
from bayesx.objects.workflow import Workflow
from bayesx.results.estimate_tables import EstimateResults
from bayesx.results.fit import Fit as SampledFit
from bayesx.results.information import log_densities
from bayesx.results.report import Numbered
from bayesx.results.summaries import Summary, summarise
from bayesx.results.tables import Results

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_KINDS = {"mcmc": "bayesreg", "reml": "remlreg", "stepwise": "stepwisereg"}


def _described(summary: Summary) -> dict[str, Floats]:
    columns = {"estimate": summary.mean}
    return columns | (
        {"sd": summary.deviation} | summary.quantile_columns() if summary.deviation.any() else {}
    )


def _variance_name(label: str, axis: int) -> str:
    return f"variance of {label}, second axis" if axis else f"variance of {label}"


def _sampled_parameters(fit: SampledFit) -> Iterator[tuple[str, Floats]]:
    """The rows of a summary, each with its draws."""
    for k, own in enumerate(fit.draws):
        for column, draws in zip(own.predictor.columns, own.coefficients.T, strict=False):
            yield fit.label(k, column.name), draws
    for effect in fit.effects:
        if isinstance(prior := effect.term.local, Shrinkage):
            for name, draws in zip(prior.names, effect.coefficients.T, strict=True):
                yield fit.label(effect.term.equation, name), draws
    for effect in fit.effects:
        for axis, draws in enumerate(effect.variance.T):
            yield _variance_name(effect.label, axis), draws
    for name, every in fit.parameters.items():
        for j, draws in enumerate(every.T, 1):
            yield f"theta_{j}" if name == "thresholds" else name, draws


class Fit:
    """A fitted model. It comes from `fit`, `load` or `Session.fit`."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self._object = session._workspace.find(Word("b"), Workflow)
        if self._object.results is None:
            raise BayesXError("this object holds no model", "Fit one first, with regress.")
        self._results = self._object.results

    def __str__(self) -> str:
        return self._object.printed.strip()

    def __repr__(self) -> str:
        return f"<bayesx.Fit: {self._object.contents()}>"

    @property
    def effects(self) -> list[str]:
        """The names that `effect` and `plot` take."""
        return [effect.label for effect in self._results.effects]

    @property
    def notes(self) -> list[str]:
        """Every NOTE and WARNING that fitting gave, in their order."""
        return [str(note) for note in self._object.notes]

    def _effect(self, name: str) -> Numbered:
        effects = self._results.effects
        found = [e for e in effects if e.label == name] or [
            e for e in effects if e.label.partition("(")[0] == name
        ]
        if len(found) != 1:
            raise unknown("or ambiguous effect", Word(name), self.effects)
        return found[0]

    def summary(self) -> pd.DataFrame:
        """The linear and shrunk effects, variances and family parameters, one to a row."""
        results, parts = self._results, []
        if isinstance(results, EstimateResults):
            for k, (_, names, summary) in enumerate(results.linear_effects()):
                prefix = "" if results.model.common else results.model.family.prefix(k)
                parts.append(pd.DataFrame(_described(summary), [prefix + name for name in names]))
            values = {
                _variance_name(f.label, j): v.variance
                for f in results.effects
                for j, v in enumerate(f.variances)
            }
            values |= (
                {"scale": results.estimate.scale} if results.model.family.dispersed_by_scale else {}
            )
            table = pd.concat([*parts, pd.DataFrame({"estimate": pd.Series(values, dtype=float)})])
            return table.set_axis(numbered_apart(table.index))
        assert isinstance(results, Results)
        rows, draws = zip(*_sampled_parameters(results.fit), strict=True)
        summary = summarise(np.column_stack(draws), results.levels)
        return pd.DataFrame(_described(summary), numbered_apart(rows))

    def effect(self, name: str) -> pd.DataFrame:
        """A function, by its label or its covariate, at the points of its result file."""
        term = (effect := self._effect(name)).term
        keys: dict[str, Any] = {"name": getattr(term.local, "names", ())}
        if term.view != "coefficients":
            keys = dict(term.keys(term.points))
        if term.labels:
            keys[term.covariates[0]] = [label_of(code, term.labels) for code in term.points]
        return pd.DataFrame(keys | _described(self._results.functions[effect.number]))

    def _asked(self, method: str, data: Any, options: Mapping[str, object]) -> pd.DataFrame:
        self._session._set_data(
            "new",
            data,
            self._object.recipe.table.columns.keys() - {self._results.model.response_name},
        )
        self._session.run(f"b.{method}, {option_text(options)} using new")
        return to_frame(self._object.answer)

    def predict(self, data: pd.DataFrame | Mapping[str, Any], **options: object) -> pd.DataFrame:
        """The columns that the statement `predict` adds, under the index of `data`."""
        frame = pd.DataFrame(data)
        answer = self._asked("predict", frame, options)
        start = next(
            i for i, name in reversed(list(enumerate(answer))) if name in ("linpred", "linpred_1")
        )
        return answer.iloc[:, start:].set_axis(frame.index)

    def survival(
        self, profiles: pd.DataFrame | Mapping[str, Any], **options: object
    ) -> pd.DataFrame:
        """The table of the statement `survival`."""
        return self._asked("survival", profiles, options)

    def _sampled(self) -> Results:
        if not isinstance(self._results, Results) or self._results.fit.run is None:
            raise BayesXError("this fit has no draws", 'Fit it with method="mcmc".')
        return self._results

    def draws(self) -> dict[str, Floats]:
        """By the names of the sample files; each array is chain by draw by parameter."""
        fit = self._sampled().fit
        chains = fit.run.chains if fit.run else 1
        return {name: x.reshape(chains, -1, x.shape[1]).copy() for name, _, x in fit.samples()}

    def to_arviz(self, *, log_likelihood: bool = True) -> Any:
        try:
            import arviz
        except ImportError:
            raise BayesXError(
                "ArviZ is missing", "Install it: pip install 'bayesx[arviz]'"
            ) from None
        groups, model = {"posterior": self.draws()}, self._results.model
        groups["observed_data"] = {model.response_name: model.variables[0][1][model.observed]}
        if log_likelihood:
            terms = np.vstack(list(log_densities(self._sampled().fit))).T
            shape = next(iter(groups["posterior"].values())).shape[:2]
            groups["log_likelihood"] = {model.response_name: terms.reshape(*shape, -1)}
        return (
            arviz.from_dict(**groups)
            if arviz.__version__.startswith("0.")
            else arviz.from_dict(groups)
        )

    def plot(self, name: str | None = None, **options: object) -> Figure:
        """Every function on one sheet; or one, with the options of `plotnonp` or `drawmap`."""
        command = "plot"
        if name is not None:
            effect = self._effect(name)
            command = f"{'drawmap' if effect.term.view == 'map' else 'plotnonp'} {effect.number}"
        if "outfile" in options:
            raise BayesXError(
                "plot takes no outfile", "Call savefig on the figure that it returns."
            )
        self._session.run(f"b.{command}, {option_text(options)}")
        return self._session.figures[0]

    def report(
        self, path: str | os.PathLike[str], *, replace: bool = False, title: str | None = None
    ) -> None:
        self._session.run(
            f"b.report, {option_text({'outfile': Path(path), 'replace': replace, 'title': title})}"
        )

    def write_results(self, outfile: str | os.PathLike[str]) -> None:
        """Writes BayesX's result files under this prefix, as `fit` does with `outfile`."""
        try:
            self._session.run(f"b.outfile = {quoted(Path(outfile))}\nb.writeresults")
        finally:
            self._object.settings["outfile"] = None

    def save(self, path: str | os.PathLike[str], *, replace: bool = False) -> None:
        self._session.run(f"b.save, {option_text({'replace': replace})} using {quoted(Path(path))}")


def fit(
    formula: str,
    data: pd.DataFrame | Mapping[str, Any],
    *,
    maps: Mapping[str, Any] | None = None,
    method: Literal["mcmc", "reml", "stepwise"] = "mcmc",
    weight: str | None = None,
    outfile: str | os.PathLike[str] | None = None,
    executor: Executor | None = None,
    **options: object,
) -> Fit:
    """Fits a formula of the command language. `options` are those of `regress`."""
    if method not in _KINDS:
        raise unknown("method", Word(method), _KINDS)
    session = Session(executor=executor)
    named = " ".join([formula, weight or "", *(x for x in options.values() if isinstance(x, str))])
    session._set_data("_data", data, set(re.findall(r"\w+", named)))
    for name, regions in (maps or {}).items():
        session._set_map(name, regions, formula)
    session.run(
        f"{_KINDS[method]} _fit" + (f"\n_fit.outfile = {quoted(Path(outfile))}" if outfile else "")
    )
    call = "mregress" if ":" in formula else "regress"
    weighted = " ".join([*formula.split(), *(["weight", weight] if weight else [])])
    session.run(f"_fit.{call} {weighted}, {option_text(options)} using _data")
    made = session.fit("_fit")
    made._object.notes = tuple(session._inner.console.notes)  # also those on the data and the maps
    return made


def load(path: str | os.PathLike[str]) -> Fit:
    """Reads a stored fit of any of the three methods."""
    session = Session()
    source = session._workspace.paths.for_reading(Word(os.fspath(path)))
    if (kind := read_fit(source)["kind"]) not in _KINDS.values():
        raise damaged(source)
    session.run(f"{kind} b\nb.load using {quoted(source)}")
    return Fit(session)
