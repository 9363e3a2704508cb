"""All of a fit's draws, in the groups in which they are checked and handed out."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from bayesx.base.arrays import Floats
from bayesx.model.predictor import Predictor
from bayesx.posterior.draws import Draws
from bayesx.posterior.effects import Effect


class DrawGroup(NamedTuple):
    kind: str
    """The name of a family's parameter; `linear`; or for an effect `coefficients`, `fixed`,
    `variance`, or the name of something that goes with its local variances."""
    label: str
    """It is empty for auxiliary quantities, whose mixing is not judged."""
    draws: Floats
    equation: int | None = None
    effect: Effect | None = None

    @property
    def may_be_fixed(self) -> bool:
        return self.equation is None or self.kind == "shrinkage"


def plain_linear_positions(predictor: Predictor) -> list[int]:
    """Returns the positions of the linear effects that are not reported with a random slope."""
    columns = list(enumerate(predictor.columns))[0 if predictor.has_intercept else 1 :]
    return [i for i, column in columns if not column.of_random_slope]


def groups_of(
    draws: Draws, parameters: Mapping[str, Floats], effects: Sequence[Effect]
) -> Iterator[DrawGroup]:
    for name, values in parameters.items():
        yield DrawGroup(name, name, values)
    for k, predictor in enumerate(draws.model.predictors):
        linear = draws.predictors[k].coefficients[:, plain_linear_positions(predictor)]
        if linear.size:
            yield DrawGroup("linear", draws.model.label(k, "linear effects"), linear, k)
        for effect in (each for each in effects if each.equation == k):
            label = effect.label
            yield DrawGroup(
                "coefficients", label, effect.term.basis.shown(effect.coefficients), k, effect
            )
            if effect.fixed_slope is not None:
                yield DrawGroup("fixed", label, effect.fixed_slope[:, None], k, effect)
            if effect.sampled:
                yield DrawGroup("variance", f"the variance of {label}", effect.moving, k, effect)
            for kind, values in effect.local.items():
                yield DrawGroup(kind, label if kind == "shrinkage" else "", values, k, effect)
