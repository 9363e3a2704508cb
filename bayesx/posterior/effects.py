"""The functions of a fitted model, each with its draws."""

from dataclasses import replace

import numpy as np

from bayesx.base.arrays import Floats
from bayesx.base.frozen import frozen
from bayesx.model.bases.bspline import BSplineBasis
from bayesx.model.priors.gaussian import GaussianPrior
from bayesx.model.priors.hyperprior import Hyperparameter
from bayesx.model.priors.local import Shrinkage
from bayesx.model.terms.term import Multiplier, Term
from bayesx.posterior.draws import Draws


@frozen(eq=False)
class Effect:
    """One function of a penalised term. Its arrays have one draw to a row."""

    label: str
    term: Term
    equation: int
    """The position of its predictor among the model's `all_predictors`."""
    position: int
    """The position of its term in that predictor."""
    block: int
    """Which of the term's multipliers it belongs to. The first has the hyperparameters."""
    coefficients: Floats
    hyperparameters: tuple[Hyperparameter, ...]
    values: Floats
    """The draws of the hyperparameters, with lambda for a variance."""
    reported: Floats
    """The same, with the variance itself."""
    sampled: bool
    """Whether the hyperparameters have draws that are worth reporting."""
    fixed_slope: Floats | None
    """The linear effect from which a random slope deviates."""
    local: dict[str, Floats]
    borrowed: tuple[tuple[BSplineBasis, Floats], ...] = ()
    """Splines that are reported as part of this function, with their coefficients."""

    @property
    def prior(self) -> GaussianPrior:
        assert self.term.prior is not None
        return self.term.prior

    @property
    def multiplier(self) -> Multiplier:
        return self.term.multipliers[self.block]

    @property
    def own_values(self) -> Floats:
        """The covariate's distinct values; for the function of a category, those in its rows."""
        term, z = self.term, self.multiplier
        if z.category is None or z.values is None or not z.values.any():
            return term.values
        return term.values[np.unique(term.index[z.values != 0])]

    @property
    def moving(self) -> Floats:
        """The reported draws of the hyperparameters that are not held."""
        return self.reported[:, [not each.fixed for each in self.hyperparameters]]

    @property
    def prefix(self) -> str:
        """What marks the label as belonging to one of several predictors."""
        return self.label.removesuffix(self.term.label_of(self.block))

    @property
    def whole(self) -> str:
        """The label of the functions of all categories together; of any other effect, its own."""
        category = self.multiplier.category
        return self.prefix + category.whole if category else self.label

    def subject_of(self, hyperparameter: Hyperparameter) -> str:
        """Returns the label of what a hyperparameter belongs to."""
        labels = map(self.term.label_with, hyperparameter.multipliers)
        return self.prefix + (" and ".join(labels) or self.term.label)

    @property
    def shrinkage(self) -> Shrinkage | None:
        """The prior, if the effect is a set of shrunk linear effects."""
        return self.prior.local if isinstance(self.prior.local, Shrinkage) else None

    def increment_variances(self, draw: int) -> Floats:
        """Returns the variance of each increment of a walk."""
        if "vvar" in self.local:
            return self.local["vvar"][draw]
        weights = self.local["tvar"][draw] if self.local else np.ones(self.prior.rank)
        return self.reported[draw] * weights


def effects_of(draws: Draws, from_chain: bool) -> list[Effect]:
    """Returns the functions of one predictor after the other."""
    return [
        _effect(draws, equation, position, block, from_chain)
        for equation, predictor in enumerate(draws.model.all_predictors)
        for position, term in enumerate(predictor.terms)
        if not term.is_linear
        for block in range(len(term.multipliers))
    ]


def _effect(draws: Draws, equation: int, position: int, block: int, from_chain: bool) -> Effect:
    predictor, own = draws.model.all_predictors[equation], draws.predictors[equation]
    term = predictor.terms[position]
    name, hyperparameters = term.multipliers[block].name, () if block else term.hyperparameters
    values = own.hyperparameters[:, predictor.hyperparameter_slices[position]]
    values = values[:, : len(hyperparameters)]
    reported = term.prior.reported(values, draws.scale) if term.prior and not block else values
    slope = predictor.slope_position(name) if term.domain == "groups" and name else None
    moves = any(not each.fixed and each.role != "relative variance" for each in hyperparameters)
    return Effect(
        draws.model.label(equation, term.label_of(block)),
        term,
        equation,
        position,
        block,
        own.coefficients[:, predictor.slices[position]][:, term.block(block)],
        hyperparameters,
        values,
        reported,
        from_chain and moves,
        None if slope is None else own.coefficients[:, slope],
        own.local.get(position, {}),
    )


def with_margins_moved(effects: list[Effect]) -> list[Effect]:
    """Hands each surface's integrals to its main effects; as coefficients, if the knots agree."""
    at = {(effect.equation, effect.term.label): i for i, effect in enumerate(effects)}
    for i, surface in enumerate(effects):
        if (margins := surface.term.margins) is None:
            continue
        interaction, parts = margins.split(surface.coefficients)
        effects[i] = replace(surface, coefficients=interaction)
        for label, spline, part in zip(
            surface.term.main_effects, margins.splines, parts, strict=True
        ):
            main = effects[k := at[surface.equation, label]]
            own = main.term.basis
            if (
                isinstance(own, BSplineBasis)
                and own.degree == spline.degree
                and np.array_equal(own.knots, spline.knots)
            ):
                effects[k] = replace(main, coefficients=main.coefficients + part)
            else:
                effects[k] = replace(main, borrowed=(*main.borrowed, (spline, part)))
    return effects
