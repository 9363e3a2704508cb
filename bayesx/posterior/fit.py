"""The one result of every engine."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, cast

import numpy as np

from bayesx.base.arrays import Bools, Floats
from bayesx.base.errors import BayesXError
from bayesx.base.frozen import frozen
from bayesx.base.options import Options
from bayesx.base.stored import stored
from bayesx.base.threads import Threads
from bayesx.model.links import IDENTITY
from bayesx.model.model import Model
from bayesx.model.specification import ImpliedStatement
from bayesx.posterior.checks.diagnostics import worst_of_terms
from bayesx.posterior.checks.information import Information, information
from bayesx.posterior.draws import Draws
from bayesx.posterior.effects import Effect, effects_of, with_margins_moved
from bayesx.posterior.groups import DrawGroup, groups_of
from bayesx.posterior.normal import NormalApproximation
from bayesx.posterior.search import SearchRecord
from bayesx.posterior.statements import (
    marginal_effects,
    simultaneous_bands,
    summarise_function,
)
from bayesx.posterior.summaries import (
    Estimates,
    Levels,
    Spread,
    Summary,
    levels_of,
    normal_on_links,
    summarise,
)

NO_NOISE = 1e-4
"""With less than this share of the rows left as residual degrees of freedom, the errors are 0."""
_POINTS_AT_ONCE = 2000


@stored("acceptance")
@frozen
class Acceptance:
    block: str
    move: str
    share: float
    needed: bool = True
    """It is False where a Gibbs step also does the move's work."""


@stored("run")
@frozen
class Run:
    """How the draws came about. Independent ones count as iterations that are all kept."""

    iterations: int
    burnin: int
    step: int
    seed: int
    acceptance: tuple[Acceptance, ...]
    default_scheme: bool = True
    chains: int = 1
    """Their draws follow each other."""


@stored("optimum")
@frozen(eq=False)
class Optimum:
    """How a marginal likelihood was maximised, and the fit there."""

    iterations: int
    trouble: str
    """Why the iterations did not converge, if they did not."""
    penalised_edf: tuple[Floats, ...]
    """For each predictor and hyperparameter, the degrees of freedom of what it penalises."""
    stopped: tuple[Bools, ...]
    """Likewise, whether it has come to rest at a bound."""
    edf: float
    """The effective degrees of freedom of the whole model."""
    log_likelihood: float
    deviance: float
    """A hazard model has none, and gives NaN."""
    marginal: str = "pql"
    spreads: tuple[Floats, ...] = ()
    """For each predictor, the standard errors of the reported hyperparameters on their links."""
    constant_spreads: tuple[float, ...] = ()
    """Likewise for the family's constants. Both are NaN at a bound, and early fits have none."""


@stored("integration")
@frozen
class Integration:
    """How the hyperparameters were integrated out, and how far Laplace's method can be trusted."""

    points: int
    effective_points: float
    pareto_k: float
    """That of the points' importance weights. It is NaN where they are too even to have a tail."""
    lost: float
    """The share of the points at which the coefficients have no mode."""
    shift: float
    """The most standard deviations by which the next order has moved a hyperparameter."""
    skew: float
    """The most by which the next order has moved a coefficient."""
    widening: float
    """The most by which the corrections have changed the log standard deviation of a predictor."""
    falls_off: bool
    """Whether the hyperparameters' density is low at the ends of their ranges."""


@stored("legacy texts")
@frozen
class Legacy:
    """What a fit of format 1 kept only as text."""

    summary: str
    tables: dict[str, str]
    tex: tuple[str, ...]
    warning: str
    """What the user should hear whenever the fit is loaded."""


@stored("fit")
@dataclass(eq=False)
class FittedModel:
    """A model with its posterior: draws, or a mode with a normal approximation that can draw.

    Summaries, predictions, plots and files ask only this class, whichever engine has made it.
    """

    draws: Draws
    """A mode is a single draw."""
    parameters: dict[str, Floats]
    """What the family reports of its constants, with one draw to a row."""
    factorisations: tuple[str, ...]
    normal: NormalApproximation | None = None
    run: Run | None = None
    optimum: Optimum | None = None
    search: SearchRecord | None = None
    converged: bool = True
    """Whether the search for a posterior mode has reached it."""
    contours: dict[int, Floats] = field(default_factory=dict)
    """Contour probabilities by position among the effects, with a row for each difference order."""
    engine: str = ""
    statement: str = ""
    options: Options = field(default_factory=Options)
    notes: list[str] = field(default_factory=list)
    seconds: float = 0.0
    legacy: Legacy | None = None
    layout: Any = None
    """How the model was written, if result files need more of that than the model holds."""
    integration: Integration | None = None
    implied: ImpliedStatement | None = None
    """The statement that a formula from Python, or one with ~, stands for."""

    @property
    def model(self) -> Model:
        return self.draws.model

    def with_model(self, model: Model | None) -> FittedModel:
        """Returns the draws under another copy of the model; without any, they travel light."""
        return replace(self, draws=replace(self.draws, model=cast(Model, model)))

    @cached_property
    def levels(self) -> Levels:
        return levels_of(self.options) if "level1" in self.options.values else Levels()

    @property
    def formulas(self) -> tuple[str, ...]:
        """The formulas with ~, if the model was written so."""
        return self.implied.formulas if self.implied else ()

    @property
    def full_statement(self) -> str:
        """The commands that give this fit again. An early stored fit has only its request."""
        random = self.search or self.run
        return (
            self.implied.text(random.seed if random else None) if self.implied else self.statement
        )

    @property
    def is_prior_only(self) -> bool:
        """Whether the draws ignore the response."""
        return bool(self.options.values.get("prioronly"))

    @property
    def lacks_noise(self) -> bool:
        """Whether a term passes through all rows at an optimum, and leaves no scale."""
        model = self.model
        if self.optimum is None or not model.family.dispersion or not self.effects:
            return False
        rows = model.family.weighting.observations(model.weights[model.observed])
        return model.family.estimation != "known" and rows - self.optimum.edf < 2 * NO_NOISE * rows

    def require_posterior(self) -> None:
        if self.is_prior_only:
            raise BayesXError(
                "these draws are from the prior alone", "Fit the model without prioronly."
            )

    @property
    def has_intervals(self) -> bool:
        return self.normal is not None or self.draws.size > 1

    def sample(self, rng: np.random.Generator) -> Draws:
        """Returns the draws that the fit holds, or new ones from its normal approximation."""
        if self.normal is None:
            return self.draws
        draws = self.normal.sample(self.draws, rng)
        if self.optimum and self.normal.further is not None:
            every = self.model.family.constants, self.optimum.constant_spreads, draws.psi
            for each, error, psi in zip(*every, strict=True):
                if error > 0:
                    psi[:] = each.link.inverse(each.link(psi) + rng.normal(0, error, len(psi)))
        return draws

    # ---- Functions ----

    @cached_property
    def effects(self) -> list[Effect]:
        effects = effects_of(self.draws, self.run is not None)
        return effects if self.normal else with_margins_moved(effects)

    @cached_property
    def functions(self) -> dict[Effect, Summary]:
        """Each effect at the points at which it is reported."""
        return {
            effect: summarise(effect.coefficients, self.levels)
            if effect.shrinkage
            else self.describe(effect, effect.term.points)
            for effect in self.effects
        }

    def values(self, effect: Effect, points: Floats) -> Floats:
        """Returns the estimate of a function at some points, without the cost of its intervals."""
        term, mean = effect.term, effect.coefficients.mean(axis=0)
        values = self.normal.values(effect, points) if self.normal else term.basis(points) @ mean
        if (
            term.keeps_level
            and term.continuation
            and (new := term.continuation.is_new(points)).any()
        ):
            slots = self.model.all_predictors[effect.equation].hyperparameter_slices[
                effect.position
            ]
            typical = np.median(
                self.draws.predictors[effect.equation].hyperparameters[:, slots], axis=0
            )
            for part in np.array_split(np.flatnonzero(new), 1 + len(points) // _POINTS_AT_ONCE):
                values[part] = term.continuation.moments(
                    points[part], mean[:, None], typical[:, None]
                )[0][:, 0]
        return values

    def describe(self, effect: Effect, points: Floats, statement: str = "") -> Summary:
        """Summarises a function; or its `derivative`, `simultaneous` bands or `marginal` effect."""
        derivative = statement == "derivative"
        if self.normal:
            if statement and not derivative:
                remedy = "Fit the model with bayesreg, variances=reml."
                raise BayesXError(f"{statement} needs draws", remedy)
            return self.normal.function(effect, points, self.levels, derivative)
        if statement == "marginal":
            return self.marginal_effects(effect, points)[0]
        threads = Threads(self.options.values.get("cores") or 1)
        summary = summarise_function(effect, points, derivative, self.levels, threads)
        if effect.term.basis.has_remainder:
            summary = replace(summary, mean=self.values(effect, points))
        return (
            simultaneous_bands(effect, points, summary) if statement == "simultaneous" else summary
        )

    def marginal_effects(self, effect: Effect, points: Floats) -> list[Summary]:
        return marginal_effects(self.draws, self.effects, effect, points, self.levels)

    # ---- Single parameters ----

    def estimates(
        self, names: Sequence[str], draws: Floats, prefix: str = "", spreads: Sequence[Spread] = ()
    ) -> Estimates:
        """Summarises columns of draws. A mode with an approximation has only the `spreads`."""
        summary = summarise(draws, self.levels)
        if self.normal:
            spreads = spreads or [Spread(IDENTITY, np.nan)] * len(names)
            summary = normal_on_links(summary.mean, spreads, self.levels)
        return Estimates(list(names), summary, np.ptp(draws, axis=0) > 0, prefix)

    @cached_property
    def linear_effects(self) -> list[Estimates]:
        """One table for each predictor; or one for all, if they have common effects."""
        if self.normal:
            return self.normal.linear_effects(self.effects, self.levels)
        tables = []
        for k, predictor in enumerate(self.model.predictors):
            names = [column.name for column in predictor.columns]
            draws = self.draws.predictors[k].coefficients[:, : len(names)]
            table = self.estimates(names, draws, self.model.family.prefix(k))
            tables.append(table if predictor.has_intercept else table.taken(slice(1, None)))
        return tables

    def ratios(self, equation: int) -> Estimates:
        """Returns the exponentials of a predictor's linear effects. It must have some."""
        has_intercept = self.model.predictors[equation].has_intercept
        linear = self.linear_effects[equation].taken(slice(int(has_intercept), None))
        if self.normal:
            return linear.exponentiated()
        draws = self.draws.predictors[equation].coefficients[:, 1 : len(linear.names) + 1]
        return self.estimates(linear.names, np.exp(draws), linear.prefix)

    def edf(self, effect: Effect) -> float:
        """Returns the effective degrees of freedom of a term, in a fit that has an optimum."""
        assert self.optimum is not None
        slots = self.model.all_predictors[effect.equation].hyperparameter_slices[effect.position]
        penalised = float(self.optimum.penalised_edf[effect.equation][slots].sum())
        return effect.term.unpenalised + max(penalised, 0)

    def spreads(self, effect: Effect) -> list[Spread]:
        """Returns the standard errors of a term's hyperparameters; NaN without an optimum."""
        errors = np.full(len(effect.hyperparameters), np.nan)
        if self.optimum and self.optimum.spreads:
            predictor = self.model.all_predictors[effect.equation]
            slots = predictor.hyperparameter_slices[effect.position]
            errors = self.optimum.spreads[effect.equation][slots]
        return [Spread(x.link, se) for x, se in zip(effect.hyperparameters, errors, strict=False)]

    def stopped(self, effect: Effect) -> Bools:
        """Tells which of a term's hyperparameters rest at a bound, in a fit with an optimum."""
        assert self.optimum is not None
        slots = self.model.all_predictors[effect.equation].hyperparameter_slices[effect.position]
        return self.optimum.stopped[effect.equation][slots]

    # ---- Checks, which are computed once ----

    @cached_property
    def groups(self) -> list[DrawGroup]:
        return list(groups_of(self.draws, self.parameters, self.effects))

    @cached_property
    def diagnostics(self) -> list[Floats]:
        """For each group of a chain's draws: R-hat, bulk and tail ESS and MCSE, by parameter."""
        if self.run is None:
            return []
        from bayesx.posterior.checks.convergence import convergence  # which imports numba

        return [convergence(group.draws, self.run.chains) for group in self.groups]

    @cached_property
    def worst(self) -> dict[str, Floats]:
        """The worst of each of those figures, by term."""
        if self.run is None or self.integration or self.draws.size <= 3:
            return {}
        return worst_of_terms(self.groups, self.diagnostics)

    @cached_property
    def information(self) -> Information:
        self.require_posterior()
        return information(self.draws)
