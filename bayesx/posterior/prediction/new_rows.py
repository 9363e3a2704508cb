"""A fit's predictors on rows that it need not have seen."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy import sparse

from bayesx.base.arrays import Bools, Floats, Ints, Sparse
from bayesx.base.errors import counted, listing
from bayesx.base.notes import Caution
from bayesx.data.text_format import label_of
from bayesx.linalg.constraints import no_constraints
from bayesx.linalg.penalised import system_of
from bayesx.model.bases.indicators import lookup, one_hot
from bayesx.model.bases.linear import LinearBasis
from bayesx.model.bases.time_steps import TimeBasis
from bayesx.model.predictor import Predictor
from bayesx.model.priors.correlated import CorrelatedEffects
from bayesx.model.terms.term import Multiplier, Term, multiplied
from bayesx.posterior.draws import Draws
from bayesx.posterior.parts import Summand


def variables_of(predictor: Predictor, with_times: bool = True) -> list[str]:
    names = [*predictor.offsets]
    for term in predictor.terms:
        if isinstance(term.basis, LinearBasis):
            names += term.basis.variables
        elif with_times or not term.timed:
            names += term.covariates
        names += [name for each in term.multipliers for name in each.variables]
    return list(dict.fromkeys(names))


class PredictorParts(NamedTuple):
    """A predictor's draws in three parts, by row and draw. A part that is 0 has one column."""

    estimated: Floats
    """The offset, and what the coefficients give."""
    unseen: Floats
    """Effects from the prior: those of new groups, and of a field far from its knots."""
    absorbed: Floats
    """As much of a field between its knots as the fit has taken for noise in the responses."""

    @property
    def of_response(self) -> Floats:
        """The predictor from which a new response is drawn, with that noise."""
        return self.estimated + self.unseen

    @property
    def whole(self) -> Floats:
        return self.estimated + self.unseen + self.absorbed


class _Continued(NamedTuple):
    """One function of a term, in the rows in which it has no coefficient."""

    position: int
    block: int
    x: Floats
    multiplier: Floats
    """It is 0 in the other rows."""


@dataclass
class NewRows:
    """One predictor on some rows. Rows without an answer are NaN.

    Draws from a prior are right for each row on its own; they are no joint draw of a field.
    """

    posterior: Draws
    equation: int
    columns: Mapping[str, Floats]
    count: int
    rng: np.random.Generator
    notes: list[str]
    with_baselines: bool = True
    excluded: Collection[Summand] = ()
    """Their coefficients are 0 already. Here their offsets and drawn effects are left out."""
    _unseen: list[tuple[Sparse, Floats]] = field(default_factory=list)
    """Each is a pair of a matrix with a row for each row, and the draws that it multiplies."""
    _absorbed: list[tuple[Sparse, Floats]] = field(default_factory=list)

    _continued: list[_Continued] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.missing = np.zeros(self.count, bool)
        predictor, blocks = self.posterior.model.all_predictors[self.equation], []
        gone = {
            (x.kind, x.position, x.member) for x in self.excluded if x.equation == self.equation
        }
        self.draws_rows_apart = False
        """Whether a field is drawn at new points, for each of them on its own."""
        for position, term in enumerate(predictor.terms):
            kept = [("function", position, m) not in gone for m in range(len(term.multipliers))]
            if (term.timed and not self.with_baselines) or not (any(kept) or term.margins):
                blocks.append(sparse.csr_array((self.count, term.size)))
                continue
            every = self._multipliers(term)
            if not term.margins:
                every = [z * is_kept for z, is_kept in zip(every, kept, strict=True)]
            basis = self._basis(position, term, every)
            if term.category:
                self._draw_new_categories(position, term, basis)
            blocks += [multiplied(basis, z) for z in every]
        offsets = [x for j, x in enumerate(predictor.offsets) if ("offset", 0, j) not in gone]
        self._offset = self._values(offsets).sum(axis=1, keepdims=True)
        self._matrix = sparse.hstack(blocks, "csr")
        self._draws = np.ascontiguousarray(self.posterior.predictors[self.equation].coefficients.T)

    def parts(self, rows: slice | Ints = slice(None)) -> PredictorParts:
        estimated = self._matrix[rows] @ self._draws + self._offset[rows]
        estimated[self.missing[rows]] = np.nan
        nothing = np.zeros((len(estimated), 1))
        unseen = sum((matrix[rows] @ draws for matrix, draws in self._unseen), nothing)
        absorbed = sum((matrix[rows] @ draws for matrix, draws in self._absorbed), nothing)
        for each in self._continued:
            mean, noise = self._continue(each, rows)
            estimated, unseen = estimated + mean, unseen + noise
        return PredictorParts(estimated, unseen, absorbed)

    def draws(self, rows: slice = slice(None)) -> Floats:
        return self.parts(rows).whole

    def _values(self, names: Sequence[str]) -> Floats:
        x = np.array([self.columns[name] for name in names]).reshape(len(names), self.count).T
        self.missing |= np.isnan(x).any(axis=1)
        return np.nan_to_num(x)

    def _multipliers(self, term: Term) -> list[Floats]:
        names = list(dict.fromkeys(name for z in term.multipliers for name in z.variables))
        columns = dict(zip(names, self._values(names).T, strict=True))
        return [z.evaluate(columns, self.count) for z in term.multipliers]

    def _draw_new_categories(self, position: int, term: Term, basis: Sparse) -> None:
        """Shared functions with a proper prior say how a new category's may be."""
        category, prior = term.category, term.prior
        assert category is not None and prior is not None
        is_new = ~np.isin(self._values([category.variable])[:, 0], category.codes)
        if is_new.any() and len(term.multipliers) > 1 and prior.is_plain and not term.unpenalised:
            own = term.block(0)
            constraints = (
                no_constraints(prior.size) if prior.constraints is None else prior.constraints
            )
            constraints = constraints[:, own][np.diff(constraints[:, own].indptr) > 0]
            if system := system_of(prior.penalty[own][:, own], constraints):
                is_drawn = is_new & (np.diff(basis.indptr) > 0)
                self._remark(is_drawn, f"a new {category.variable}: its function is drawn")
                z = Multiplier(term.multiplier_name).evaluate(self.columns, self.count)
                deviations = np.nan_to_num(z) * is_drawn * np.sqrt(system.variances(basis))
                self._unseen.append(
                    (sparse.csr_array(deviations[:, None]), self._from_prior(position, 1))
                )
                is_new &= ~is_drawn
        self._lose(is_new, f"a category of {category.variable} that has no function")

    def _continue(self, own: _Continued, rows: slice | Ints) -> tuple[Floats, Floats]:
        """Returns a function's mean given the coefficients, and draws of the rest."""
        predictor, z = self.posterior.model.all_predictors[self.equation], own.multiplier[rows]
        term, new = predictor.terms[own.position], np.flatnonzero(z)
        assert term.continuation is not None
        mean, noise = np.zeros((2, len(z), self.posterior.size))
        if len(new):
            points, index = np.unique(own.x[rows][new], axis=0, return_inverse=True)
            coefficients = self._draws[predictor.slices[own.position]][term.block(own.block)]
            values = self.posterior.predictors[self.equation].hyperparameters
            values = values[:, predictor.hyperparameter_slices[own.position]].T
            centres, variances = term.continuation.moments(points, coefficients, values)
            spread = np.sqrt(variances) * self._from_prior(own.position, len(points))
            mean[new], noise[new] = (
                z[new, None] * each[index.ravel()] for each in (centres, spread)
            )
        return mean, noise

    def _remark(self, rows: Bools, what: str) -> None:
        if number := int((rows & ~self.missing).sum()):
            self.notes.append(Caution(f"{counted(number, 'row')} with {what}"))

    def _lose(self, rows: Bools, what: str, hint: str = "") -> None:
        self._remark(rows, f"{what}: no prediction{hint}")
        self.missing |= rows

    def _noise(self, count: int) -> Floats:
        """Draws so many standard normal effects, in opposite pairs. For a mode they are 0."""
        size = self.posterior.size
        if size == 1:
            return np.zeros((count, 1))
        noise = self.rng.standard_normal((count, (size + 1) // 2))
        return np.hstack([noise, -noise])[:, :size]

    def _from_prior(self, position: int, count: int) -> Floats:
        """Draws so many independent effects with a term's variance."""
        return self._noise(count) * np.sqrt(self.posterior.variance(self.equation, position))

    def _basis(self, position: int, term: Term, multipliers: list[Floats]) -> Sparse:
        """Returns the term's basis at the rows.

        What it cannot represent is drawn from the prior.
        """
        basis = term.basis
        if isinstance(basis, LinearBasis):
            return self._linear(term, basis)
        x, name = self._values(term.covariates), " and ".join(term.covariates)
        x = x[:, 0] if x.shape[1] == 1 else x
        x = term.coarsening(x) if term.coarsening else x
        if basis.is_tabulated:
            self._lose(~np.isin(x, term.values), f"a value of {name} that {term.label} lacks")
            return basis(x)
        if term.domain == "groups":
            self._draw_new_groups(position, term, x, multipliers)
            return basis(x)
        if isinstance(basis, TimeBasis):
            self._remark(basis.is_beyond(x), f"{name} beyond the data: the nearest cycle repeats")
            return basis.repeating(x, term.options["period"])
        is_new = np.zeros(self.count, bool)
        if continuation := term.continuation:
            is_new = continuation.is_new(x) & ~self.missing
            if continuation.remark:
                self._remark(is_new, f"{name} {continuation.remark}")
            if is_new.any():
                self.draws_rows_apart |= len(np.unique(x[is_new], axis=0)) > 1
                self._continued += [
                    _Continued(position, m, x, z * is_new) for m, z in enumerate(multipliers)
                ]
        if term.domain in ("regions", "sites", "spacetime"):
            block = basis(x)
            is_lacking = (abs(block).sum(axis=1) == 0) & ~is_new
            self._lose(is_lacking, f"a place in {name} that {term.label} lacks")
        elif continuation:
            block = multiplied(basis(x), 1.0 - is_new)
        elif basis.has_remainder or term.cycle:  # these are defined everywhere
            block = basis(x)
        else:
            block = basis(self._within_range(term, x))
        if basis.has_remainder:
            self._draw_remainder(position, term, x, np.sum(multipliers, axis=0)[:, None])
        return block

    def _fitted_values(self, term: Term) -> Floats:
        """Returns the distinct values of the term's covariates in the rows that were fitted."""
        observed = np.resize(self.posterior.model.observed, len(term.index))
        return term.values[np.unique(term.index[observed])]

    def _linear(self, term: Term, basis: LinearBasis) -> Sparse:
        x = self._values(basis.variables)
        fitted = self._fitted_values(term)
        for name in dict.fromkeys(c.contrast.variable for c in basis.columns if c.contrast):
            j = basis.variables.index(name)
            known, labels = np.unique(fitted[:, j]), self.posterior.model.labels.get(name, ())
            spelled = listing((f"'{label_of(code, labels)}'" for code in known), 4)
            self._lose(
                ~np.isin(x[:, j], known), f"a new category of {name}", f"; the fit has {spelled}"
            )
        return basis(x)

    def _draw_new_groups(
        self, position: int, term: Term, x: Floats, multipliers: list[Floats]
    ) -> None:
        new, name, prior = lookup(term.values, x) < 0, " in ".join(term.covariates), term.prior
        if not new.any():
            return
        codes, index = np.unique(x[new], axis=0, return_inverse=True)
        if isinstance(prior, CorrelatedEffects):
            slots = self.posterior.model.all_predictors[self.equation].hyperparameter_slices[
                position
            ]
            values = self.posterior.predictors[self.equation].hyperparameters[:, slots]
            noise = np.array([self._noise(len(codes)) for _ in multipliers])
            roots = prior.covariance_roots(values, self.posterior.scale)
            effects = list(np.einsum("djk,kgd->jgd", roots, noise))
        elif prior and prior.is_exchangeable and len(multipliers) == 1:
            effects = [self._from_prior(position, len(codes))]
        else:
            self._lose(new, f"a new {name}")
            return
        self._remark(new, f"a new {name}: its effect is drawn")
        place = np.full(self.count, -1)
        place[new] = index.ravel()
        for z, draws in zip(multipliers, effects, strict=True):
            self._unseen.append((multiplied(one_hot(place, len(codes)), z), draws))

    def _draw_remainder(self, position: int, term: Term, x: Floats, z: Floats) -> None:
        """Where locations are no knots, the fit has taken their remainders for noise."""
        largest_absorbed = term.basis.remainder(self._fitted_values(term)).max()
        shares, noise = term.basis.remainder(x)[:, None], self._from_prior(position, 1)
        beyond = np.sqrt(np.maximum(shares - largest_absorbed, 0))
        self.draws_rows_apart |= bool(beyond.any())
        self._unseen.append((sparse.csr_array(beyond * z), noise))
        self._absorbed.append((sparse.csr_array((np.sqrt(shares) - beyond) * z), noise))

    def _within_range(self, term: Term, x: Floats) -> Floats:
        name = " and ".join(term.covariates)
        known = np.concatenate([term.values, term.points])
        low, high = known.min(axis=0), known.max(axis=0)
        if term.timed and (times := self.posterior.model.follow_up):
            low = min(low, times.start)
        beyond = ((x < low) | (x > high)).reshape(self.count, -1).any(axis=1)
        self._remark(beyond, f"{name} beyond the data: {term.label} keeps its last value")
        return np.clip(x, low, high)
