"""Predictors without some of their parts.

A function is taken out as it is reported. So a prediction without it, plus the function, is the
whole prediction, however the engine has centred it.
"""

from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np

from bayesx.base.arrays import Floats
from bayesx.base.errors import Word
from bayesx.model.model import Model
from bayesx.posterior.draws import Draws
from bayesx.posterior.fit import FittedModel
from bayesx.posterior.parts import Summand, names_in, parts_named, parts_of, spelled


def excluded_parts(model: Model, names: Word | None, notes: list[str]) -> frozenset[Summand]:
    found = [
        part for name in (names_in(names) if names else ()) for part in parts_named(model, name)
    ]
    if found:
        notes.append(f"left out: {spelled(model, found)}")
    return frozenset(found)


def needed_variables(model: Model, equation: int, excluded: Collection[Summand]) -> list[str]:
    kept = (x for x in parts_of(model) if x.equation == equation and x not in excluded)
    return list(dict.fromkeys(name for part in kept for name in part.variables))


def with_stand_ins(
    model: Model, equation: int, columns: Mapping[str, Floats], rows: int
) -> dict[str, Floats]:
    """Adds the values of a fitted row for the variables on which nothing depends any more."""
    fitted, first = model.table.columns, int(model.observed.argmax())
    names = needed_variables(model, equation, ())
    stand_ins = {name: fitted[name][first] if name in fitted else 0.0 for name in names}
    return {k: np.full(rows, v) for k, v in stand_ins.items() if k not in columns} | dict(columns)


def without(fit: FittedModel, posterior: Draws, excluded: Collection[Summand]) -> Draws:
    """Returns draws in which the excluded functions and linear effects are 0."""
    if not excluded:
        return posterior
    model, every = fit.model, [own.coefficients.copy() for own in posterior.predictors]
    for part in (each for each in excluded if each.kind != "offset"):
        predictor, coefficients = model.all_predictors[part.equation], every[part.equation]
        term, own = part.term(model), coefficients[:, predictor.slices[part.position]]
        if part.kind == "column":
            own[:, part.member] = 0
            continue
        own = own[:, term.block(part.member)]
        carrier = predictor.slope_position(term.multipliers[part.member].name)
        level = fit.normal.level_weights(term, part.member) if fit.normal else None
        if level is not None and carrier is not None:
            whole = Summand("column", part.equation, 0, 0, "const", ())
            coefficients[:, carrier] += 0 if carrier == 0 and whole in excluded else own @ level
        if fit.normal or term.margins is None:
            own[:] = 0
    if not fit.normal:
        _split_surfaces(model, every, excluded)
    pairs = zip(posterior.predictors, every, strict=True)
    return replace(posterior, predictors=tuple(replace(x, coefficients=c) for x, c in pairs))


def _split_surfaces(model: Model, every: list[Floats], excluded: Collection[Summand]) -> None:
    """A surface holds a part of each of its main effects, which goes or stays with that."""
    for k, predictor in enumerate(model.all_predictors):
        gone = {part.label for part in excluded if part.equation == k}
        for term, place in zip(predictor.terms, predictor.slices, strict=True):
            if term.margins is None or not gone & {term.label, *term.main_effects}:
                continue
            interaction, (first, second) = term.margins.split(every[k][:, place])
            grid = interaction.reshape(len(first), first.shape[1], -1) * (term.label not in gone)
            grid += first[:, :, None] * (term.main_effects[0] not in gone)
            grid += second[:, None, :] * (term.main_effects[1] not in gone)
            every[k][:, place] = grid.reshape(len(grid), -1)
