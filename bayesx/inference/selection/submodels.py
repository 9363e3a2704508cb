"""A candidate as a model of its own, with its lambdas and its scale held."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bayesx.base.arrays import Floats, Ints
from bayesx.inference.latent.scoring import ScoringEquations
from bayesx.inference.selection.blocks import penalty_weights
from bayesx.inference.selection.units import LINEAR, Choice, Unit, linear_columns
from bayesx.model.model import Model
from bayesx.model.predictor import Predictor
from bayesx.model.terms.linear import linear_term
from bayesx.model.terms.term import Term


def _held(units: Sequence[Unit], choice: Choice, i: int, divisor: float) -> Term:
    term, weights = units[i].term, penalty_weights(units, choice, i)
    chosen = zip(units, choice, strict=True)
    smooth = {u.term.label for u, code in chosen if code > 0 and u.equation == units[i].equation}
    if not smooth.issuperset(term.main_effects):
        term = replace(term, margins=None, main_effects=())
    prior = term.prior
    assert prior is not None
    for weight, matrix in zip(weights[1:], term.main_effect_penalties, strict=True):
        prior = replace(prior, matrices=(prior.penalty + weight / weights[0] * matrix,))
    return replace(term, prior=prior.held_at([weights[0] / divisor]), main_effect_penalties=())


def submodel(
    equations: ScoringEquations, units: Sequence[Unit], choice: Choice, scale: float
) -> tuple[Model, list[Ints]]:
    """Returns the candidate's model, and the places of its coefficients in the whole model."""
    model, predictors, places = equations.model, [], []
    divisor = 1.0 if model.family.error_variance else scale
    for k, whole in enumerate(model.predictors):
        own = [i for i, unit in enumerate(units) if unit.equation == k]
        linear = linear_columns([units[i] for i in own], tuple(choice[i] for i in own))
        positions = sorted(j - units[own[0]].intercept for j in linear)
        terms, place = [whole.terms[0]], [0, *positions]
        if positions:
            columns = [replace(whole.columns[j], of_random_slope=False) for j in positions]
            terms.append(linear_term(columns, dict(model.variables), len(model.response)))
        smooth = {id(units[i].term): i for i in own if choice[i] > 0}
        for term, part in zip(whole.terms, whole.slices, strict=True):
            if id(term) in smooth:
                terms.append(_held(units, choice, smooth[id(term)], divisor))
                place += range(part.start, part.stop)
        predictors.append(replace(whole, terms=tuple(terms)))
        places.append(np.array(place))
    return replace(
        model, family=model.family.with_dispersion(scale), predictors=tuple(predictors)
    ), places


def widest(choices: Sequence[Choice]) -> Choice:
    """Returns a choice with every unit that one of these has, and smooth if it ever is."""
    return tuple(
        max(codes) if max(codes) > 0 else min(codes) for codes in zip(*choices, strict=True)
    )


def fold_linear_forms(
    whole: Predictor, units: Sequence[Unit], report: Choice, draws: Floats
) -> None:
    """Moves draws of a linear form into the function that `report` has in its place."""
    for unit, code in zip(units, report, strict=True):
        if code in (0, LINEAR) or not unit.linear or unit.slope:
            continue
        term, position = unit.term, unit.linear[0] - unit.intercept
        x = term.values.reshape(len(term.values), -1)
        target = np.ones(len(x)) if term.multiplier_name else x.prod(axis=1)
        line = term.constant
        if line is None or not term.multiplier_name:
            assert term.prior is not None
            basis, penalty = term.basis(term.values), term.prior.penalty
            gram = basis.T @ basis
            tie = 1e-9 * gram.trace() / penalty.trace()
            line = np.linalg.solve((gram + tie * penalty).toarray(), basis.T @ target)
        for centring in (each for each in term.centrings if each.role == "moves"):
            shift = line @ centring.weights
            line = line - shift * centring.direction
            draws[:, 0] += shift * draws[:, position]
        place = next(s for t, s in zip(whole.terms, whole.slices, strict=True) if t is term)
        draws[:, place] += draws[:, [position]] * line
        draws[:, position] = 0
