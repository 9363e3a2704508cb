"""Gibbs steps for shrinkage priors, beta ~ N(0, sigma^2 t) with t = 1 / (lambda delta).

The priors are part of every block's penalty, so they enter the target of every family.
"""

import numpy as np

from bayesx.base.arrays import Floats
from bayesx.inference.mcmc.state import State
from bayesx.inference.mcmc.updaters.local_variances import LocalUpdater
from bayesx.model.priors.local import Lasso, Ridge, Shrinkage, SpikeAndSlab

_RANGE = 1e-100, 1e100
"""Vague gamma priors reach beyond what floating point can square."""


class _ShrinkageUpdater(LocalUpdater):
    def __init__(
        self, member: int, state: State, rng: np.random.Generator, prior: Shrinkage
    ) -> None:
        super().__init__(member, state, rng)
        self.prior, self.shrinkage = prior, prior.shrinkage.copy()
        self.common = not self.part.prior.is_fixed
        """Whether lambda stands for the shrinkage parameter; the block then moves it too."""
        state.local[member] = 1 / (self.precision * prior.variance)

    def _gamma(self, shape: Floats, rate: Floats, fixed: Floats) -> Floats:
        return np.where(self.prior.fixed, fixed, np.clip(self.rng.gamma(shape, 1 / rate), *_RANGE))

    def report(self) -> dict[str, Floats]:
        shrinkage = self.shrinkage if self.prior.adaptive else self.shrinkage[:1]
        return {
            "variance": 1 / (self.precision * self.state.local[self.member]),
            "shrinkage": shrinkage,
        }


class RidgeUpdater(_ShrinkageUpdater):
    def draw(self, squares: Floats) -> Floats:
        if self.common:
            return self.state.local[self.member]
        prior = self.prior
        self.shrinkage = self._gamma(prior.a + 0.5, prior.b + squares, prior.shrinkage)
        return 2 * self.shrinkage

    def report(self) -> dict[str, Floats]:
        if self.common:
            self.shrinkage = np.array([self.precision / 2])
        return super().report()


class LassoUpdater(_ShrinkageUpdater):
    def draw(self, squares: Floats) -> Floats:
        prior, strength = self.prior, self.precision if self.common else self.shrinkage**2
        variances = 1 / _inverse_gaussian(self.rng, np.sqrt(squares / strength), strength)
        if self.common:
            shape, rate = prior.a[0] + len(squares), prior.b[0] + variances.sum() / 2
            self.state.hyperparameters[self.part.slots.start] = self.rng.gamma(shape, 1 / rate)
        else:
            self.shrinkage = (
                self._gamma(prior.a + 1, prior.b + variances / 2, prior.shrinkage**2) ** 0.5
            )
        return 1 / (self.precision * variances)

    def report(self) -> dict[str, Floats]:
        if self.common:
            self.shrinkage = np.array([self.precision**0.5])
        return super().report()


def _inverse_gaussian(
    rng: np.random.Generator, inverse_mean: Floats, shape: Floats | float
) -> Floats:
    """Michael, Schucany and Haas (1976), in a form that holds up to an infinite mean."""
    y = rng.standard_normal(len(inverse_mean)) ** 2 / shape
    larger = inverse_mean + (y + np.sqrt(y * (y + 4 * inverse_mean))) / 2
    kept = rng.random(len(y)) * (larger + inverse_mean) <= larger
    return np.clip(np.where(kept, 1 / larger, larger / inverse_mean**2), *_RANGE)


class SpikeAndSlabUpdater(_ShrinkageUpdater):
    """An indicator is drawn with its t2 integrated out, which lets it switch more often."""

    def __init__(
        self, member: int, state: State, rng: np.random.Generator, prior: SpikeAndSlab
    ) -> None:
        super().__init__(member, state, rng, prior)
        self._mixture, self.included, self._t2 = prior, prior.included, prior.variance
        state.local[member] /= np.where(prior.included, prior.v1, prior.v0)

    def draw(self, squares: Floats) -> Floats:
        prior, rng = self._mixture, self.rng
        spike, slab = (
            -np.log(v) / 2 - (prior.a + 0.5) * np.log(prior.b + squares / (2 * v))
            for v in (prior.v0, prior.v1)
        )
        odds = np.log(self.shrinkage) - np.log1p(-self.shrinkage)
        self.included = rng.logistic(size=len(squares)) < odds + slab - spike
        multiple = np.where(self.included, prior.v1, prior.v0)
        self._t2 = (prior.b + squares / (2 * multiple)) / rng.standard_gamma(prior.a + 0.5)
        counts = self.included, ~self.included
        if prior.adaptive:
            share = rng.beta(prior.aw + counts[0], prior.bw + counts[1])
        else:
            share = rng.beta(prior.aw[:1] + counts[0].sum(), prior.bw[:1] + counts[1].sum())
        self.shrinkage = np.where(prior.fixed, prior.shrinkage, share)
        return 1 / (multiple * self._t2)

    def report(self) -> dict[str, Floats]:
        return super().report() | {"indicator": self.included.astype(float), "t2": self._t2}


def shrinkage_updater(
    member: int, state: State, rng: np.random.Generator, prior: Shrinkage
) -> LocalUpdater:
    if isinstance(prior, SpikeAndSlab):
        return SpikeAndSlabUpdater(member, state, rng, prior)
    kinds: dict[type, type[_ShrinkageUpdater]] = {Ridge: RidgeUpdater, Lasso: LassoUpdater}
    return kinds[type(prior)](member, state, rng, prior)
