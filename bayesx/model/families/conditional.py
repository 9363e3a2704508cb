"""The likelihood of a `Distribution` in one predictor, given all else.

A parameter with a weak prior N(centre, deviation^2) has it here, if it has a predictor: each of
the n rows contributes 1 / n of that log density at its own value of the predictor. So the prior
weighs as much as it does for a constant, and depends on no covariate's unit.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from bayesx.base.arrays import Floats
from bayesx.model.families.likelihood import Conditional, Evaluable, Likelihood, conditionals

if TYPE_CHECKING:
    from bayesx.model.families.distribution import Distribution


def _compact(eta: Floats) -> Floats:
    """Returns one entry of a predictor that is the same in all rows, which saves much work."""
    return eta[:1] if eta[0] == eta[-1] and eta.min() == eta.max() else eta


class ConditionalLikelihood(Likelihood):
    family: Distribution

    def __init__(self, family: Distribution, y: Floats, w: Floats) -> None:
        super().__init__(family, y.copy(), w.copy())  # kernels are compiled for writable arrays
        self._etas = np.empty((len(family.predicted), len(y)))
        self._states: dict[bytes, tuple[list[Any], Evaluable | None]] = {}
        """For the present predictors and a few values of psi: the arguments, and any form."""
        self._copies = np.full(len(w), family.copies(w))
        priors, shares = (
            (each.weak_prior for each in family.predicted),
            self._copies / self._copies.sum(),
        )
        self._prior_weights = [shares / each.deviation**2 if each else 0.0 for each in priors]
        usual = {each.name: each.link for each in family.declared}
        self._has_usual_link = [each.link == usual.get(each.name) for each in family.predicted]

    def hold(self, etas: Floats, equation: int, psi: Floats) -> None:
        if equation != self._equation or self._others_have_moved(etas):
            self._states.clear()
        self.psi, self._equation, self._etas[:] = psi, equation, etas

    def _others_have_moved(self, etas: Floats) -> bool:
        others = (k for k in range(len(etas)) if k != self._equation)
        return any((etas[k] != self._etas[k]).any() for k in others)

    def _state(self) -> tuple[list[Any], Evaluable | None]:
        if (key := self.psi.tobytes()) not in self._states:
            if len(self._states) > 2:
                self._states.clear()
            etas = list(map(_compact, self._etas))
            if not self.family.constants:  # then nothing needs the value of the one that moves
                etas[self._equation] = etas[self._equation][:1]
            values = self.family.arguments(self.w, etas, self.psi)
            self._states[key] = values, self._form(values)
        return self._states[key]

    def _form(self, values: list[Any]) -> Evaluable | None:
        family, k = self.family, self._equation
        if not self._has_usual_link[k]:
            return None
        copies = self._copies
        form: Any = family.form(family.stated[family.positions[k]][0], self.y, copies, *values)
        if form is None:
            return None
        if family.constants:  # their updater compares values of psi, and needs every term
            whole = np.sum(copies * family.log_density(self.y, *values))
            form = form._replace(constant=float(whole - form.evaluate(self._etas[k])[0]))
        if prior := family.predicted[k].weak_prior:
            form = form.with_prior(prior.centre, self._prior_weights[k])
        return form

    def form(self) -> Evaluable | None:
        return self._state()[1]

    def conditional(self, predictors: int) -> Conditional | None:
        family, (values, form) = self.family, self._state()
        if form is None or predictors != 2 or family.constants or not all(self._has_usual_link):
            return None
        name = family.stated[self._equation][0]
        courses = family.courses(name, self.y, self._copies, *values[2:])
        return conditionals.InPair.of(form, courses) if courses else None

    def _values_at(self, eta: Floats) -> list[Any]:
        values, position = self._state()[0].copy(), self.family.positions[self._equation]
        values[position] = self.family.stated[position][1].inverse(eta)
        return values

    def prior_weights(self, equation: int) -> Floats | float:
        return self._prior_weights[equation]

    def _prior(self, k: int, eta: Floats) -> tuple[Floats | float, Floats | float]:
        """Returns each row's share of the log density of a weak prior, and its derivative."""
        if (prior := self.family.predicted[k].weak_prior) is None:
            return 0.0, 0.0
        slopes = self.prior_weights(k) * (prior.centre - eta)
        return slopes * (eta - prior.centre) / 2, slopes

    def _rows(self, eta: Floats, values: list[Any]) -> Floats:
        terms = self._copies * self.family.log_density(self.y, *values)
        return terms + self._prior(self._equation, eta)[0]

    def _scores(self, eta: Floats, values: list[Any]) -> Floats:
        scores = self.family.score_of(self._equation, self.y, self.w, eta, values)
        return scores + self._prior(self._equation, eta)[1]

    def rows(self, eta: Floats) -> Floats:
        return self._rows(eta, self._values_at(eta))

    def interpreted(self, eta: Floats) -> tuple[float, Floats]:
        values = self._values_at(eta := _compact(eta))
        return self._rows(eta, values).sum(), self._scores(eta, values)

    def weights(self, eta: Floats) -> Floats:
        step, form = self.family.difference(self._equation, eta), self.form()
        down, up = (
            form.evaluate(x)[1] if form else self._scores(_compact(x), self._values_at(_compact(x)))
            for x in (eta - step, eta + step)
        )
        return (down - up) / (2 * step)

    def scoring_weights(self, eta: Floats) -> Floats:
        etas = self._etas.copy()
        etas[self._equation] = eta
        return self.family.scoring_weight(self.y, self.w, etas, self.psi)[self._equation]

    def jointly(self, etas: Floats, psi: Floats) -> tuple[float, Floats]:
        family, compact = self.family, list(map(_compact, etas))
        values = family.arguments(self.w, compact, psi)
        total = np.sum(self._copies * family.log_density(self.y, *values))
        scores = np.empty(etas.shape)
        for k, eta in enumerate(compact):
            terms, slopes = self._prior(k, eta)
            scores[k] = family.score_of(k, self.y, self.w, eta, values) + slopes
            total += np.sum(terms)
        return total, scores

    def value(self, etas: Floats, psi: Floats) -> float:
        values = self.family.arguments(self.w, list(map(_compact, etas)), psi)
        priors = sum(np.sum(self._prior(k, eta)[0]) for k, eta in enumerate(etas))
        return self._copies.dot(self.family.log_density(self.y, *values)) + priors
