"""Quantiles of a new response: where its distribution function, averaged over draws, is a share."""

from collections.abc import Callable

import numpy as np

from bayesx.base.arrays import Floats, Ints
from bayesx.base.errors import BayesXError, Word
from bayesx.model.families.family import Family
from bayesx.model.families.outcomes import joined, outcomes_of
from bayesx.model.model import Model
from bayesx.model.special import is_whole

_MOST_DRAWS = 500
_MOST_STEPS = 200


def shares_in(word: Word) -> list[float]:
    """Reads a list such as "0.03 0.5 0.97"."""
    try:
        shares = sorted({float(text) for text in word.text.replace(",", " ").split()})
    except ValueError:
        shares = []
    if not shares or not all(0 < share < 1 for share in shares):
        remedy = 'Give numbers between 0 and 1, as in quantiles="0.03 0.5 0.97".'
        raise BayesXError(f"quantiles cannot be '{word.text}'", remedy, word.span)
    return shares


def quantile_name(share: float) -> str:
    """Returns q3 for 0.03, and q97p5 for 0.975."""
    return "q" + np.format_float_positional(100 * share, 10, trim="-").replace(".", "p")


def require_quantiles(model: Model, word: Word) -> None:
    """Refuses the models that have no quantiles of a response to give."""
    family = model.family
    if family.is_working:
        cause = f"family={family.name} estimates one quantile, which is the prediction's mu"
        raise BayesXError(cause, "Fit each quantile, or a distribution such as BCCG.", word.span)
    if family.categories or model.follow_up:
        remedy = "Use survival." if model.follow_up else "Predict the categories' probabilities."
        raise BayesXError(f"family={family.name} has no quantiles", remedy, word.span)


def shares_up_to(
    family: Family, bounds: list[Floats], w: Floats, eta: Floats, psi: Floats
) -> list[Floats]:
    """Returns each outcome's distribution function at its bound, which may be any number."""
    if family.outcomes:
        return outcomes_of(family.cdf(joined(*bounds), w, eta, psi))
    (x,) = bounds
    if family.support.contains(np.array([-1.0]), np.ones(1))[0]:
        return [family.cdf(x, w, eta, psi)]
    if family.support.kind != "continuous" and family.weighting.meaning != "group sizes":
        x = np.floor(np.minimum(x, w) if family.support.kind == "successes" else x)
    return [(x >= 0) * family.cdf(np.maximum(x, 0), w, eta, psi)]


def shares_around(
    family: Family, y: Floats, w: Floats, eta: Floats, psi: Floats
) -> tuple[list[Floats], list[Floats]]:
    """Returns each outcome's chance of a response below y, and of one that is at most y."""
    outcomes = outcomes_of(y)
    upto = shares_up_to(family, outcomes, w, eta, psi)
    if family.support.kind == "continuous" and not np.isin(outcomes, (0, 1)).any():
        return upto, upto  # point masses lie at 0 or 1
    just_below = [np.nextafter(own, -np.inf) - 1e-8 * np.abs(own) for own in outcomes]
    return shares_up_to(family, just_below, w, eta, psi), upto


def response_quantiles(
    family: Family, w: Floats, eta: Floats, psi: Floats, copies: Floats, share: float
) -> list[Floats]:
    """Returns each outcome's quantile in each row, as the family codes it.

    `eta` is by predictor, row and draw. `copies` are simulated responses, by row and draw.
    """
    kept = np.unique(np.linspace(0, eta.shape[-1] - 1, _MOST_DRAWS).astype(int))
    eta, psi, found = eta[..., kept], psi[:, kept], []
    for j, own in enumerate(every := outcomes_of(copies)):

        def excess(x: Floats, rows: Ints, j: int = j) -> Floats:
            below = shares_up_to(
                family, [x[:, None]] * len(every), w[rows, None], eta[:, rows], psi
            )
            return below[j].mean(axis=1) - share

        whole = family.support.kind != "continuous" and bool(is_whole(own[np.isfinite(own)]).all())
        found.append(_first_crossing(excess, np.quantile(own, share, axis=1), whole))
    return found


def _first_crossing(excess: Callable[[Floats, Ints], Floats], start: Floats, whole: bool) -> Floats:
    """Returns for each row the least x at which an increasing function is 0 or more.

    It widens an interval around `start` until that holds the crossing, and then narrows it by the
    Illinois method. `whole` says that the function jumps at whole numbers only.
    """
    everywhere = np.arange(len(start))
    scale = np.where(start == 0, 1.0, np.abs(start))
    ends, heights = np.array([start, start]), np.array([excess(start, everywhere)] * 2)
    for step in range(_MOST_STEPS):
        wrong = np.array([heights[0] >= 0, heights[1] < 0])
        if not wrong.any():
            break
        for side, sign in enumerate((-1, 1)):
            if len(rows := np.flatnonzero(wrong[side])):
                ends[1 - side, rows], heights[1 - side, rows] = (
                    ends[side, rows],
                    heights[side, rows],
                )
                ends[side, rows] += sign * (scale[rows] / 100 + whole) * 4.0**step
                heights[side, rows] = excess(ends[side, rows], rows)

    first_width, last_side = ends[1] - ends[0], np.full(len(start), -1)
    settled = np.isnan(heights).any(axis=0)
    for step in range(_MOST_STEPS):
        settled |= ends[1] - ends[0] <= 1e-10 * first_width + 1e-15 * np.abs(ends[1])
        if whole:
            settled |= np.floor(ends[1]) - np.floor(ends[0]) <= 1
        if not len(rows := np.flatnonzero(~settled)):
            break
        (low, high), (below, above) = ends[:, rows], heights[:, rows]
        x = low + (high - low) * (0.5 if whole or step > 15 else below / (below - above))
        height = excess(x, rows)
        sides = (height >= 0) * 1
        heights[1 - sides, rows] /= np.where(sides == last_side[rows], 2, 1)
        ends[sides, rows], heights[sides, rows], last_side[rows] = x, height, sides
        hit = rows[(np.abs(height) < 1e-9) & (not whole)]
        ends[:, hit] = ends[last_side[hit], hit]
    at_mass = (ends[0] < np.floor(ends[1])) | whole  # the interval has closed in on a jump
    crossing = np.where(at_mass, np.floor(ends[1]), ends[1])
    return np.where(np.isnan(heights).any(axis=0), np.nan, crossing)
