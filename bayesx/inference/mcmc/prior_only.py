"""Independent draws from the priors alone, for prior predictive checks.

A flat prior cannot be drawn from. So the intercept gets a normal one around the level of the
response, the unpenalised part of a function is 0, and a family's constant stays at its first guess.
"""

import itertools
import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import sparse

from bayesx.base.arrays import Floats
from bayesx.base.errors import BayesXError, listing
from bayesx.base.notes import Caution
from bayesx.base.postponed import linalg
from bayesx.base.resources import require_memory
from bayesx.inference.engine import Task
from bayesx.inference.latent.design import Design
from bayesx.inference.mcmc.settings import SamplerSettings
from bayesx.linalg.constraints import no_constraints
from bayesx.linalg.penalised import PenalisedSystem
from bayesx.model.bases.linear import LinearBasis
from bayesx.model.families.family import Family
from bayesx.model.model import Model
from bayesx.model.predictor import Predictor
from bayesx.model.priors.hyperprior import Hyperparameter
from bayesx.model.terms.term import Term
from bayesx.posterior.draws import Draws, PredictorDraws
from bayesx.posterior.fit import FittedModel, Run

_INTERCEPT_SPREADS = 1.0
"""The standard deviation of the intercept, in spreads of its predictor."""
_REACH, _POINTS = 60.0, 6001
"""A prior is tabulated so far to either side of its start, on the scale of its link."""
_NEGLIGIBLE = 1e-5
_REMEDY = "Add priors=scaled, or give it a proper prior."


def _sample(
    log_density: Callable[[float], float], centre: float, uniforms: Floats
) -> Floats | None:
    """Inverts a distribution function on a grid. None if the prior is too vague to lie on that."""
    grid = centre + np.linspace(-_REACH, _REACH, _POINTS)
    logs = np.nan_to_num([log_density(theta) for theta in grid], nan=-np.inf, neginf=-np.inf)
    if max(logs[0], logs[-1]) > logs.max() + math.log(_NEGLIGIBLE):
        return None
    inside = np.flatnonzero(logs > logs.max() - 30)
    grid = np.linspace(grid[max(inside[0] - 1, 0)], grid[min(inside[-1] + 1, _POINTS - 1)], _POINTS)
    logs = np.nan_to_num([log_density(theta) for theta in grid], nan=-np.inf, neginf=-np.inf)
    masses = np.exp(logs - logs.max())
    return np.interp(uniforms * masses.sum(), masses.cumsum() - masses / 2, grid)


def _constants(task: Task, family: Family, count: int, rng: np.random.Generator) -> Floats:
    """Returns psi, with one draw to a column. Each constant's prior is taken given the others."""
    start, held = family.to_free(family.start), []
    free = np.repeat(start[:, None], count, axis=1)
    for j, each in enumerate(family.constants):

        def log_density(value: float, j: int = j) -> float:
            return family.log_prior(np.where(np.arange(len(start)) == j, value, start))

        drawn = (
            _sample(log_density, start[j], rng.random(count)) if each.source == "sampled" else None
        )
        if drawn is not None:
            free[j] = drawn
        elif each.source != "known":
            held.append(each.name)
    if held:
        what = f"the prior of {listing(held)} is too vague to draw from"
        task.note(Caution(f"{what}, so that stays at a first guess from the response"))
    return np.array([family.from_free(each) for each in free.T]).reshape(count, -1).T


def _values(own: Hyperparameter, term: Term, scale: Floats, rng: np.random.Generator) -> Floats:
    if own.role == "scale":
        return scale
    if own.fixed:
        return np.full(len(scale), own.value)
    link, typical = own.link, float(np.median(scale))
    centre = float(link(np.array(own.value)))
    thetas = _sample(lambda theta: own.log_prior(theta, typical), centre, rng.random(len(scale)))
    if thetas is None:
        cause = f"the prior of the {own.name} of {term.label} is too vague to draw from"
        raise BayesXError(cause, _REMEDY, term.span)
    return link.inverse(thetas) * (scale / typical if own.is_variance else 1)


def _coefficients(
    term: Term, values: Floats, scale: Floats, rng: np.random.Generator, done: Callable[[], None]
) -> Floats:
    """Draws a term's coefficients for each draw of its hyperparameters."""
    prior = term.prior
    assert prior is not None
    flat, constraints = prior.null_space, prior.constraints
    if constraints is None:
        constraints = no_constraints(prior.size)
    elif flat.size:
        flat = flat @ linalg.null_space(constraints @ flat)
    system = PenalisedSystem(
        prior.entries, sparse.vstack([constraints, sparse.csr_array(flat.T)], "csr")
    )
    system.set_gram(sparse.csr_array((prior.size, prior.size)))
    draws, shape = np.empty((len(scale), prior.size)), np.empty(0)
    for draw, own, variance in zip(draws, values, scale, strict=True):
        is_variance = [each.is_variance for each in prior.hyperparameters]
        relative = np.where(is_variance, own / own[0], own)
        if not np.array_equal(shape, shape := relative) and not math.isfinite(
            system.factorise(prior.weights(relative))
        ):
            raise BayesXError(
                f"the prior of {term.label} is singular in a draw",
                "Give it a narrower prior.",
                term.span,
            )
        draw[:] = system.sample(rng, 1)[:, 0] * math.sqrt(variance / own[0])
        done()
    if flat.size:  # in terms of the function, as for its scaling
        one = term.basis(term.values if term.basis.continuous else term.points)
        basis = sparse.block_diag([one] * len(term.multipliers), "csr")
        draws -= draws @ (basis.T @ np.linalg.pinv(basis @ flat).T) @ flat.T
    for level in (each for each in term.centrings if each.role == "moves"):
        draws -= np.outer(draws @ level.weights, level.direction)
    return draws if prior.mean is None else draws + prior.mean


def _check(task: Task, model: Model) -> None:
    for term in model.all_terms:
        if flat := [
            column
            for column in term.linear_columns
            if column.needs and not column.normal and term.is_linear
        ]:
            names = listing(column.name for column in flat)
            cause = f"prioronly cannot draw from the flat prior of {names}"
            raise BayesXError(cause, "Add priors=scaled, or write x(linear,sd=...).", flat[0].span)
        if term.prior and (term.prior.local or term.prior.cone is not None):
            cause = f"prioronly cannot draw from the prior of {term.label}"
            raise BayesXError(cause, "Check the priors with a plain term in its place.", term.span)
    if labels := [term.label for term in model.all_terms if term.unpenalised]:
        what = f"the unpenalised part of {listing(labels)}, such as a straight line,"
        task.note(Caution(f"{what} has a flat prior, and is left out"))


def _with_intercept(model: Model, equation: int) -> Predictor:
    """Returns a predictor whose intercept's column tells the prior from which that is drawn."""
    predictor = model.predictors[equation]
    first, *others = predictor.terms
    spread = _INTERCEPT_SPREADS * math.sqrt(model.family.unit_of(equation))
    column = replace(
        first.linear_columns[0], normal=(Design(model, equation).first_intercept(), spread)
    )
    return replace(predictor, terms=(replace(first, basis=LinearBasis((column,), ())), *others))


def draw_from_prior(task: Task, model: Model, settings: SamplerSettings) -> FittedModel:
    _check(task, model)
    model = replace(
        model, predictors=tuple(_with_intercept(model, k) for k in range(len(model.predictors)))
    )
    family, rng, chains = model.family, np.random.default_rng(settings.seed), task.options["chains"]
    count, penalised = (
        chains * len(settings.kept),
        sum(bool(term.prior) for term in model.all_terms),
    )
    size = sum(predictor.size for predictor in model.predictors)
    require_memory(3.0 * count * size, f"{count:,} draws", "Raise step, or lower iterations.")
    task.note("const is drawn around the level of the response, at the means of the linear effects")
    finished, predictors = itertools.count(1), []
    with np.errstate(all="ignore"):
        psi = _constants(task, family, count, rng)
        scale = family.prior_scale(psi)
        with task.host.progress(count * penalised) as done:
            for predictor in model.predictors:
                predictors.append(_predictor(predictor, scale, rng, lambda: done(next(finished))))
    intercepts = np.array([own.coefficients[:, 0] for own in predictors])
    run = Run(settings.iterations, settings.burnin, settings.step, settings.seed, (), True, chains)
    draws = Draws(model, tuple(predictors), psi, scale)
    return FittedModel(draws, family.reported(psi, intercepts, rng), (), run=run)


def _predictor(
    predictor: Predictor, scale: Floats, rng: np.random.Generator, done: Callable[[], None]
) -> PredictorDraws:
    coefficients, values = (
        np.zeros((len(scale), predictor.size)),
        np.empty((len(scale), len(predictor.hyperparameters))),
    )
    for term, place, slots in zip(
        predictor.terms, predictor.slices, predictor.hyperparameter_slices, strict=True
    ):
        if term.prior:
            values[:, slots] = np.transpose(
                [_values(each, term, scale, rng) for each in term.hyperparameters]
            )
            coefficients[:, place] = _coefficients(term, values[:, slots], scale, rng, done)
    linear, level = len(predictor.columns), predictor.columns[0].normal
    assert level is not None
    coefficients[:, 0] = (
        rng.normal(*level, len(scale)) - coefficients[:, :linear] @ predictor.mean_row()[:linear]
    )
    return PredictorDraws(coefficients, values)
