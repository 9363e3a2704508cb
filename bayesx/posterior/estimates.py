"""The single parameters of a fit, under the names by which they are reported."""

from collections.abc import Iterator, Sequence

import numpy as np

from bayesx.posterior.effects import Effect
from bayesx.posterior.fit import FittedModel
from bayesx.posterior.statements import extremes
from bayesx.posterior.summaries import Estimates, Spread, Summary


def shrunk_effects(fit: FittedModel, effect: Effect) -> Estimates:
    assert effect.shrinkage is not None
    prefix = fit.model.label(effect.equation, "")
    return fit.estimates(effect.shrinkage.names, effect.coefficients, prefix)


def hyperparameters(fit: FittedModel, effect: Effect) -> Estimates:
    """Returns a term's hyperparameters. A variance that is quoted as an sd comes in both forms."""
    names, columns, spreads = list[str](), [], []
    every = effect.hyperparameters, effect.reported.T, fit.spreads(effect)
    for each, draws, spread in zip(*every, strict=True):
        forms = {each.name: (draws, spread)}
        if each.as_deviation:
            forms["sd"] = np.sqrt(draws), spread.of_root()
        for form, (values, own) in forms.items():
            spreads.append(own)
            name = f"{form} of {effect.subject_of(each)}"
            names.append(f"{name}, second axis" if name in names else name)
            columns.append(values)
    return fit.estimates(names, np.column_stack(columns), spreads=spreads)


def extreme_values(fit: FittedModel, effect: Effect) -> Estimates:
    """Returns a curve's maximum and minimum, and where they lie."""
    draws = extremes(effect)
    return fit.estimates([*draws], np.column_stack([*draws.values()]))


def family_parameters(fit: FittedModel) -> Iterator[Estimates]:
    for name, draws in fit.parameters.items():
        if name == "thresholds":
            yield fit.estimates([f"theta_{r}" for r in range(1, draws.shape[1] + 1)], draws)
        else:
            yield fit.estimates([name], draws, spreads=_spreads_of(fit, draws[0, 0]))


def _spreads_of(fit: FittedModel, value: float) -> list[Spread]:
    """Finds the constant that is reported with this value, whose name may be another."""
    errors = fit.optimum.constant_spreads if fit.optimum else ()
    every = zip(fit.model.family.constants, fit.draws.psi[:, 0], errors, strict=False)
    return [Spread(each.link, error) for each, own, error in every if own == value][:1]


def every_parameter(fit: FittedModel, effects: Sequence[Effect]) -> Estimates:
    """Returns the linear effects, those of `effects` that are shrunk, their hyperparameters, and
    the family's parameters."""
    tables = [
        *fit.linear_effects,
        *(shrunk_effects(fit, effect) for effect in effects if effect.shrinkage),
        *(hyperparameters(fit, effect) for effect in effects if effect.hyperparameters),
        *family_parameters(fit),
    ]
    return Estimates(
        [label for table in tables for label in table.labels],
        Summary.joined([table.summary for table in tables]),
        np.concatenate([table.varies for table in tables]),
    )
