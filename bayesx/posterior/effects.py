"""The functions of a fitted model, each with its draws."""

from dataclasses import dataclass, replace

import numpy as np

from bayesx.base.arrays import Floats
from bayesx.model.bases.bspline import BSplineBasis
from bayesx.model.priors.gaussian import GaussianPrior
from bayesx.model.priors.hyperprior import Hyperparameter
from bayesx.model.priors.local import Shrinkage
from bayesx.model.terms.term import Multiplier, Term
from bayesx.posterior.draws import Draws


@dataclass(frozen=True, eq=False)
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
        if term.prior
        for block in range(len(term.multipliers))
    ]


def _effect(draws: Draws, equation: int, position: int, block: int, from_chain: bool) -> Effect:
    predictor, own = draws.model.all_predictors[equation], draws.predictors[equation]
    term = predictor.terms[position]
    name, hyperparameters = term.multipliers[block].name, () if block else term.hyperparameters
    values = own.hyperparameters[:, predictor.hyperparameter_slices[position]]
    values = values[:, : len(hyperparameters)]
    reported = np.empty(values.shape)
    for j, each in enumerate(hyperparameters):
        reported[:, j] = each.reported(values[:, j], draws.scale)
    slope = predictor.slope_position(name) if term.domain == "groups" and name else None
    moves = any(not each.fixed and each.role != "relative variance" for each in hyperparameters)
    return Effect(
        draws.model.label(equation, f"{name}*{term.label}" if block else term.label),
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
