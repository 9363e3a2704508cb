"""Draws of a model's coefficients, from any engine, and its predictors on new rows."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from scipy import sparse

from bayesx.base.arrays import Bools, Floats, Sparse
from bayesx.base.errors import counted
from bayesx.model.model import Model
from bayesx.model.predictor import Predictor
from bayesx.model.terms.indicators import one_hot
from bayesx.model.terms.linear import LinearBasis
from bayesx.model.terms.season import TimeBasis
from bayesx.model.terms.term import Term


@dataclass(frozen=True)
class Posterior:
    """One draw to a column. REML's are from its normal approximation, in opposite pairs."""

    model: Model
    coefficients: list[Floats]
    """For each predictor; those of the common effects, if there are any, come last."""
    variances: dict[int, Floats]
    """By the id of the term."""
    psi: Floats
    by_threshold: bool = False
    """Whether categories have the form in which REML takes them."""

    @property
    def size(self) -> int:
        return self.coefficients[0].shape[1]

    def means(self, eta: Floats) -> Floats:
        """`eta` has one predictor to a row; categories get a row each, the base included."""
        family = self.model.family
        if family.timed or not (family.categories or family.ordered):
            return family.mean(eta, self.psi)
        if self.by_threshold:
            shares = family.probabilities(eta.reshape(len(eta), -1)).reshape(eta.shape)
        else:
            shares = family.mean(eta if family.categories else eta[0], self.psi)
        return np.concatenate([shares, 1 - shares.sum(axis=0, keepdims=True)])


def variables_of(predictor: Predictor, with_times: bool = True) -> list[str]:
    names = [*predictor.offsets]
    for term in predictor.terms:
        basis = term.shape.basis
        own = basis.variables if isinstance(basis, LinearBasis) else term.covariates
        names += [*own * (with_times or not term.timed), *filter(None, [term.multiplier_name])]
    return list(dict.fromkeys(names))


@dataclass
class NewRows:
    """One predictor on rows that it was not fitted to. Rows without an answer are NaN."""

    posterior: Posterior
    predictor: Predictor
    coefficients: Floats
    columns: Mapping[str, Floats]
    count: int
    rng: np.random.Generator
    notes: list[str]
    with_baselines: bool = True
    _extra: list[Floats] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.missing = np.zeros(self.count, bool)
        blocks, unseen = [], []
        for term in self.predictor.terms:
            if term.timed and not self.with_baselines:
                blocks.append(sparse.csr_array((self.count, term.shape.size)))
                continue
            z = self._values([term.multiplier_name]) if term.multiplier_name else 1.0
            block, new = self._term(term)
            blocks.append(block * z)
            unseen += [] if new is None else [new * z]
        self._offset = self._values(self.predictor.offsets).sum(axis=1, keepdims=True)
        self._matrix = sparse.hstack([*blocks, *unseen], "csr")
        self._all = np.vstack([self.coefficients, *self._extra])

    def draws(self, rows: slice = slice(None)) -> Floats:
        eta = self._matrix[rows] @ self._all + self._offset[rows]
        eta[self.missing[rows]] = np.nan
        return eta

    def _values(self, names: list[str] | tuple[str, ...]) -> Floats:
        x = np.array([self.columns[name] for name in names]).reshape(-1, self.count).T
        self.missing |= np.isnan(x).any(axis=1)
        return np.nan_to_num(x)

    def _remark(self, rows: Bools, what: str, lose: bool = False) -> None:
        if number := int((rows & ~self.missing).sum()):
            self.notes.append(f"{counted(number, 'row')} with {what}" + ": no prediction" * lose)
        self.missing |= rows & lose

    def _term(self, term: Term) -> tuple[Sparse, Sparse | None]:
        """Also the indicators of groups that the fit has not seen."""
        basis = term.shape.basis
        if isinstance(basis, LinearBasis):
            x = self._values(basis.variables)
            for name in {c.contrast.variable for c in basis.columns if c.contrast}:
                j, model = basis.variables.index(name), self.posterior.model
                fitted = term.values[term.index[np.resize(model.observed, len(term.index))], j]
                self._remark(~np.isin(x[:, j], fitted), f"a new category of {name}", True)
            return basis(x), None
        x, name = self._values(term.covariates), " and ".join(term.covariates)
        x = x[:, 0] if x.shape[1] == 1 else x
        if term.view == "groups":
            self._remark(new := ~np.isin(x, term.values), f"a new {name}: its effect is drawn")
            codes, index = np.unique(x[new], return_inverse=True)
            place = np.full(self.count, -1)
            place[new] = index
            noise = self.rng.standard_normal((len(codes), (self.posterior.size + 1) // 2))
            noise = np.hstack([noise, -noise])[:, : self.posterior.size] * (self.posterior.size > 1)
            self._extra.append(noise * np.sqrt(self.posterior.variances[id(term)]))
            return basis(x), one_hot(place, len(codes))
        if term.view in ("map", "sites"):
            empty = abs(block := basis(x)).sum(axis=1) == 0
            self._remark(empty, f"a place in {name} that {term.label} lacks", True)
            return block, None
        known = np.concatenate([term.values, term.points])
        low, high = known.min(axis=0) * (not term.timed), known.max(axis=0)
        beyond = ((x < low) | (x > high)).reshape(self.count, -1).any(axis=1)
        if isinstance(basis, TimeBasis):
            self._remark(beyond, f"{name} beyond the data: the nearest cycle repeats")
            cycle = term.options["period"] * (high - low) / basis.steps[-1]
            x = x + cycle * (
                np.ceil((low - x) / cycle).clip(0) - np.ceil((x - high) / cycle).clip(0)
            )
        else:
            self._remark(beyond, f"{name} beyond the data: {term.label} keeps its last value")
        return basis(np.clip(x, low, high)), None
