"""The likelihood of a `Distribution` in one predictor, given all else.

A parameter with a weak prior N(centre, deviation^2) has it here, if it has a predictor: each of
the n rows contributes 1 / n of that log density at its own value of the predictor. So the prior
weighs as much as it does for a constant, and depends on no covariate's unit.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from bayesx.base.arrays import Floats
from bayesx.model.families.likelihood import Conditional, Evaluable, Likelihood

if TYPE_CHECKING:
    from bayesx.model.families.densities.passes import Density
    from bayesx.model.families.distribution import Distribution


def _compact(eta: Floats) -> Floats:
    """Returns one entry of a predictor that is the same in all rows, which saves much work."""
    return eta[:1] if eta[0] == eta[-1] and eta.min() == eta.max() else eta


class ConditionalLikelihood(Likelihood):
    family: Distribution

    def __init__(self, family: Distribution, y: Floats, w: Floats) -> None:
        super().__init__(family, y.copy(), w.copy())  # kernels are compiled for writable arrays
        self._etas = np.empty((len(family.predicted), len(y)))
        self._values: dict[bytes, list[Any]] = {}
        self._constants: dict[bytes, float] = {}
        """For the present predictors and a few values of psi: the family's arguments, and the sum
        of the terms that the moving predictor is not in."""
        self._copies = np.full(len(w), family.copies(w))
        priors, shares = (
            (each.weak_prior for each in family.predicted),
            self._copies / self._copies.sum(),
        )
        self._prior_weights = [shares / each.deviation**2 if each else 0.0 for each in priors]
        usual = {each.name: each.link for each in family.declared}
        self._usual_links = [usual.get(each.name, each.link) for each in family.predicted]
        self._has_usual_link = [each.link == usual.get(each.name) for each in family.predicted]

    def hold(self, etas: Floats, equation: int, psi: Floats) -> None:
        if equation != self._equation or self._others_have_moved(etas) or len(self._constants) > 2:
            self._values.clear()
            self._constants.clear()
        self.psi, self._equation, self._etas[:] = psi, equation, etas

    def _others_have_moved(self, etas: Floats) -> bool:
        others = (k for k in range(len(etas)) if k != self._equation)
        return any((etas[k] != self._etas[k]).any() for k in others)

    def held_values(self) -> list[Any]:
        """Returns the family's arguments for what is held."""
        if (key := self.psi.tobytes()) not in self._values:
            if len(self._values) > 2:
                self._values.clear()
            etas = list(map(_compact, self._etas))
            etas[self._equation] = etas[self._equation][:1]  # nothing needs the one that moves
            self._values[key] = self.family.arguments(self.w, etas, self.psi)
        return self._values[key]

    def _density(self, k: int, etas: Floats, is_whole: bool = False) -> Density | None:
        """Returns the compiled function of predictor k, with its weak prior, at the other etas."""
        family, densities = self.family, self.densities()
        if not (densities and self._has_usual_link[k]):
            return None
        if (k > 0 or is_whole) and not densities.is_complete:
            return None
        for j, (position, eta) in enumerate(zip(family.positions, etas, strict=True)):
            if not self._has_usual_link[j]:
                eta = self._usual_links[j](family.predicted[j].link.inverse(eta))
            densities.parameters[position] = eta
        density = densities.of(k, is_whole)
        if prior := family.predicted[k].weak_prior:
            precisions = np.asarray(self._prior_weights[k])
            return density._replace(centre=float(prior.centre), precisions=precisions)
        return density

    def form(self) -> Evaluable | None:
        """The updater of any constants compares values of psi, and so needs every term."""
        density = self._density(self._equation, self._etas)
        if density is None or not self.family.constants:
            return density
        if (key := self.psi.tobytes()) not in self._constants:
            eta = self._etas[self._equation]
            self._constants[key] = float(self._whole(eta)[0] - density.evaluate(eta)[0])
        return density._replace(constant=self._constants[key])

    def with_every_term(self) -> Density | None:
        return self._density(self._equation, self._etas, is_whole=True)

    def _whole(self, eta: Floats) -> tuple[float, Floats]:
        density = self.with_every_term()
        return density.evaluate(eta) if density else self.interpreted(eta)

    def evaluate(self, eta: Floats) -> tuple[float, Floats]:
        if self.family.constants and self.psi.tobytes() not in self._constants:
            return self._whole(eta)
        return super().evaluate(eta)

    def conditional(self, predictors: int) -> Conditional | None:
        densities = self.densities()
        if not (densities and densities.is_complete and all(self._has_usual_link)):
            return None
        return self._density(self._equation, self._etas)

    def _values_at(self, eta: Floats) -> list[Any]:
        values, position = self.held_values().copy(), self.family.positions[self._equation]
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
        step, form = (
            self.family.difference(self._equation, eta),
            self._density(self._equation, self._etas),
        )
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
        self.psi = psi
        densities = [self._density(k, etas) for k in range(len(etas))]
        if all(densities):
            scores = [x.by_cell(eta)[1] for x, eta in zip(densities, etas, strict=True) if x]
        else:
            compact = list(map(_compact, etas))
            values, score_of = self.family.arguments(self.w, compact, psi), self.family.score_of
            scores = [
                score_of(k, self.y, self.w, eta, values) + self._prior(k, eta)[1]
                for k, eta in enumerate(compact)
            ]
        return self.value(etas, psi), np.array(scores)

    def value(self, etas: Floats, psi: Floats) -> float:
        self.psi, priors = psi, [np.sum(self._prior(k, eta)[0]) for k, eta in enumerate(etas)]
        if density := self._density(0, etas, is_whole=True):
            return density.evaluate(etas[0])[0] + sum(priors[1:])
        values = self.family.arguments(self.w, list(map(_compact, etas)), psi)
        return self._copies.dot(self.family.log_density(self.y, *values)) + sum(priors)
