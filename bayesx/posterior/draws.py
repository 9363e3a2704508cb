"""Draws of all of a model's parameters, from any engine. A mode is a single draw."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import field, replace

import numpy as np

from bayesx.base.arrays import Floats, Ints
from bayesx.base.frozen import frozen
from bayesx.base.stored import stored
from bayesx.model.model import Model


@stored("draws of a predictor")
@frozen(eq=False)
class PredictorDraws:
    """The parameters of one predictor, with one draw to a row."""

    coefficients: Floats
    hyperparameters: Floats
    """Their values, in the predictor's order. That of a variance is its lambda."""
    local: dict[int, dict[str, Floats]] = field(default_factory=dict)
    """What goes with local variances, by the term's position and by name."""

    @classmethod
    def joined(cls, parts: Sequence[PredictorDraws]) -> PredictorDraws:
        local = {
            i: {name: np.vstack([part.local[i][name] for part in parts]) for name in named}
            for i, named in parts[0].local.items()
        }
        coefficients = np.vstack([part.coefficients for part in parts])
        return cls(coefficients, np.vstack([part.hyperparameters for part in parts]), local)


@stored("draws")
@frozen(eq=False)
class Draws:
    model: Model
    predictors: tuple[PredictorDraws, ...]
    """They follow the model's `all_predictors`."""
    psi: Floats
    """The family's constants, with one draw to a column."""
    scale: Floats
    """For each draw, the variance to which the lambdas are relative."""
    approximate: bool = False
    """Whether they come from a normal approximation, whose tails say nothing about a mean."""

    @classmethod
    def joined(cls, parts: Sequence[Draws]) -> Draws:
        every = zip(*(part.predictors for part in parts), strict=True)
        return cls(
            parts[0].model,
            tuple(map(PredictorDraws.joined, every)),
            np.hstack([part.psi for part in parts]),
            np.concatenate([part.scale for part in parts]),
        )

    @property
    def size(self) -> int:
        return len(self.scale)

    def variance(self, equation: int, position: int) -> Floats:
        """Returns the draws of the first variance of a predictor's term."""
        slot = self.model.all_predictors[equation].hyperparameter_slices[position].start
        return self.scale / self.predictors[equation].hyperparameters[:, slot]

    def _mapped(self, change: Callable[[Floats], Floats]) -> Draws:
        """Applies a function of arrays with one draw to a row. Local variances are left out."""
        predictors = tuple(
            PredictorDraws(change(own.coefficients), change(own.hyperparameters))
            for own in self.predictors
        )
        return replace(
            self, predictors=predictors, psi=change(self.psi.T).T, scale=change(self.scale)
        )

    def at(self, kept: Ints) -> Draws:
        return self._mapped(lambda x: x[kept])

    def thinned(self, most: int) -> Draws:
        return self.at(np.unique(np.linspace(0, self.size - 1, most).astype(int)))

    def at_mean(self) -> Draws:
        """Returns the means as a single draw."""
        return self._mapped(lambda x: x.mean(axis=0)[None])

    def repeated(self, count: int) -> Draws:
        """Returns each draw so many times, so that only effects from the prior vary."""
        return self._mapped(lambda x: np.repeat(x, count, axis=0))
