"""What follows from a hazard model: curves for given covariates, and state occupation."""

import re
from collections.abc import Iterator, Mapping

import numpy as np

from bayesx.base.arrays import Floats
from bayesx.base.errors import BayesXError, Word
from bayesx.base.notes import Caution
from bayesx.model.model import Model
from bayesx.model.survival.hazard import Clock
from bayesx.posterior.draws import Draws
from bayesx.posterior.prediction.new_rows import NewRows

_STEPS = 8
"""The product integral takes this many steps between two reported times."""
_VISIBLE_GAP = 0.05


def destinations(model: Model, given: Word | None) -> list[float] | None:
    """Returns where the transitions lead: as given, or as names like t12 say, or else None."""
    assert model.follow_up is not None
    origins, names = model.follow_up.origins, [each.title for each in model.family.predicted]
    if given is not None:
        codes = re.split(r"[\s_]+", given.text.strip())
        if len(codes) != len(origins) or not all(re.fullmatch(r"-?\d+", code) for code in codes):
            cause = f"to= needs {len(origins)} states, one for each transition"
            raise BayesXError(cause, 'Write them as in to="2 3 3".', given.span)
        return list(map(float, codes))
    pairs = zip(origins, names, strict=True)
    found = [re.fullmatch(rf"\D*{origin:g}_?(\d+)", name) for origin, name in pairs]
    return [float(each[1]) for each in found if each] if all(found) else None


def extrapolations(model: Model, times: Floats) -> Iterator[str]:
    """Names the transitions for which nobody was at risk during a part of these times."""
    follow_up, inner = model.follow_up, np.linspace(times[0], times[-1], 202)[1:-1]
    assert follow_up is not None
    for k in range(len(model.predictors)):
        rows = model.fitted_rows(k)
        entered, left = (
            np.searchsorted(np.sort(x[rows]), inner) for x in (follow_up.entry, follow_up.exit)
        )
        if (empty := entered == left).mean() > _VISIBLE_GAP:
            where = f"{follow_up.time} from {inner[empty][0]:.4g} to {inner[empty][-1]:.4g}"
            yield Caution(
                f"{model.family.prefix(k)}nobody was at risk at {empty.mean():.0%} of the times "
                f"({where}), so the hazard there is extrapolated. See from= and until=."
            )


def curves(
    posterior: Draws,
    profile: Mapping[str, Floats],
    times: Floats,
    course: tuple[float, list[float] | None],
    rng: np.random.Generator,
    notes: list[str],
) -> Iterator[tuple[str, Floats]]:
    """Yields draws at the times, for one row of covariates that is at risk from the first time on.

    `course` has the state at that time, and each transition's destination. Before the first entry
    of the data, a hazard keeps the value that it has there.
    """
    model, steps = posterior.model, []
    assert model.follow_up is not None
    names = [f"_{each.title}" if each.title else "" for each in model.family.predicted]
    fine = np.linspace(times[0], times[-1], _STEPS * (len(times) - 1) + 1)
    for k, (predictor, name) in enumerate(zip(model.predictors, names, strict=True)):
        draws = posterior.predictors[k].coefficients.T
        a = NewRows(posterior, k, profile, 1, rng, notes, with_baselines=False).draws()
        timed = [
            (t, place)
            for t, place in zip(predictor.terms, predictor.slices, strict=True)
            if t.timed
        ]
        multipliers = [term.multipliers[0].evaluate(profile, 1) for term, _ in timed]
        span = max(times[0], model.follow_up.start), model.follow_up.exit.max()
        clock, pattern = Clock([t for t, _ in timed], multipliers, span), np.zeros(len(fine), int)
        g = a + clock.matrix() @ np.vstack([draws[place] for _, place in timed])
        rule, inside = clock.quadrature, np.maximum(fine, span[0])
        hazards = np.exp(rule.at(inside[::_STEPS], pattern[: len(times)]) @ g)
        cumulative = rule.between(0 * fine + span[0], inside, pattern) @ rule.extended(np.exp(g))
        cumulative += (np.minimum(fine, span[0]) - fine[0])[:, None] * hazards[0]
        cumulative += 0 * g[:1]  # a missing covariate shows at the first time too
        steps.append(np.maximum(np.diff(cumulative, axis=0), 0))
        yield f"hazard{name}", hazards
        yield f"cumhazard{name}", cumulative[::_STEPS]
    if names == [""]:
        yield "survival", np.exp(-cumulative[::_STEPS])
    else:
        yield from _occupation(np.array(steps), model.follow_up.origins, *course, names)


def _occupation(
    steps: Floats,
    origins: tuple[float, ...],
    start: float,
    ends: list[float] | None,
    names: list[str],
) -> Iterator[tuple[str, Floats]]:
    """Solves Kolmogorov's forward equations, with the hazards constant over each short step.

    A transition's incidence is its expected number so far; a probability, if it cannot recur.
    """
    states = sorted({*origins, *(ends or [])})
    source = np.array([states.index(origin) for origin in origins])
    moves = np.zeros((len(states) + len(origins), len(origins)))
    for k, at in enumerate(source):
        moves[at, k] -= 1
        moves[len(states) + k, k] = 1
        if ends:
            moves[states.index(ends[k]), k] += 1
    now = np.zeros((len(moves), steps.shape[2]))
    now[states.index(start)] = 1
    path = [now]
    for step in steps.transpose(1, 0, 2):
        pieces = int(min(np.nan_to_num(step.sum(axis=0)).max(), 50)) + 1
        step = np.minimum(step / pieces, 1)
        for _ in range(pieces):
            term = now
            for power in range(1, 9):
                term = moves @ (step * term[source]) / power
                now = now + term
        path.append(now)
    labels = [*(f"state_{state:g}" for state in states), *(f"incidence{name}" for name in names)]
    yield from zip(labels, np.array(path[::_STEPS]).transpose(1, 0, 2).clip(0), strict=True)
