"""The likelihood of a `Distribution` in one predictor, given all else.

A parameter with a weak prior N(centre, deviation^2) has it here, if it has a predictor: each of
the n rows contributes 1 / n of that log density at its own value of the predictor. So the prior
weighs as much as it does for a constant, and depends on no covariate's unit.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from bayesx.base.arrays import Floats
from bayesx.model.families.likelihood import Evaluable, Likelihood

if TYPE_CHECKING:
    from bayesx.model.families.distribution import Distribution


def _compact(eta: Floats) -> Floats:
    """Returns one entry of a predictor that is the same in all rows, which saves much work."""
    return eta[:1] if eta[0] == eta[-1] and eta.min() == eta.max() else eta


class ConditionalLikelihood(Likelihood):
    family: Distribution

    def __init__(self, family: Distribution, y: Floats, w: Floats) -> None:
        super().__init__(family, y, w)
        self._etas = np.empty((len(family.predicted), len(y)))
        self._states: dict[bytes, tuple[list[Any], Evaluable | None]] = {}
        """For the present predictors and a few values of psi: the arguments, and any form."""
        self._shares = np.broadcast_to(family.copies(w), len(w)) * 1.0
        self._shares /= self._shares.sum()
        usual = {each.name: each.link for each in family.declared}
        self._has_usual_link = [each.link == usual.get(each.name) for each in family.predicted]

    def hold(self, etas: Floats, equation: int, psi: Floats) -> None:
        others = (k for k in range(len(etas)) if k != equation)
        if equation != self._equation or any((etas[k] != self._etas[k]).any() for k in others):
            self._states.clear()
        self.psi, self._equation, self._etas[:] = psi, equation, etas

    def _state(self) -> tuple[list[Any], Evaluable | None]:
        if (key := self.psi.tobytes()) not in self._states:
            if len(self._states) > 2:
                self._states.clear()
            values = self.family.arguments(self.w, list(map(_compact, self._etas)), self.psi)
            self._states[key] = values, self._form(values)
        return self._states[key]

    def _form(self, values: list[Any]) -> Evaluable | None:
        family, k = self.family, self._equation
        if not self._has_usual_link[k]:
            return None
        copies = self.w if family.weighting.meaning == "frequencies" else np.ones(len(self.w))
        form: Any = family.form(family.stated[family.positions[k]][0], self.y, copies, *values)
        if form is None:
            return None
        if family.constants:  # their updater compares values of psi, and needs every term
            whole = np.sum(copies * family.log_density(self.y, *values))
            form = form._replace(constant=float(whole - form.evaluate(self._etas[k])[0]))
        if prior := family.predicted[k].weak_prior:
            form = form._replace(centre=prior.centre, precisions=self.prior_weights(k))
        return form

    def form(self) -> Evaluable | None:
        return self._state()[1]

    def _values_at(self, eta: Floats) -> list[Any]:
        values, position = self._state()[0].copy(), self.family.positions[self._equation]
        values[position] = self.family.stated[position][1].inverse(eta)
        return values

    def prior_weights(self, equation: int) -> Floats | float:
        prior = self.family.predicted[equation].weak_prior
        return self._shares / prior.deviation**2 if prior else 0.0

    def _prior(self, k: int, eta: Floats) -> tuple[Floats | float, Floats | float]:
        """Returns each row's share of the log density of a weak prior, and its derivative."""
        if (prior := self.family.predicted[k].weak_prior) is None:
            return 0.0, 0.0
        slopes = self.prior_weights(k) * (prior.centre - eta)
        return slopes * (eta - prior.centre) / 2, slopes

    def _rows(self, eta: Floats, values: list[Any]) -> Floats:
        terms = self.family.copies(self.w) * self.family.log_density(self.y, *values)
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
        total = np.sum(family.copies(self.w) * family.log_density(self.y, *values))
        scores = np.empty(etas.shape)
        for k, eta in enumerate(compact):
            terms, slopes = self._prior(k, eta)
            scores[k] = family.score_of(k, self.y, self.w, eta, values) + slopes
            total += np.sum(terms)
        return total, scores
