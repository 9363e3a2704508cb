"""How well a chain mixes."""

from collections.abc import Sequence

import numpy as np

from bayesx.base.arrays import Floats
from bayesx.posterior.groups import DrawGroup
from bayesx.posterior.summaries import chunks


def autocorrelations(draws: Floats, most: int) -> Floats:
    """Returns lags 1 to `most`, one to a row. They are NaN for a parameter that never moves."""
    count = len(draws)
    length = 1 << (count + most).bit_length()
    result = np.full((most, draws.shape[1]), np.nan)
    for part in chunks(draws.shape[1], count):
        series = np.ascontiguousarray((draws[:, part] - draws[:, part].mean(axis=0)).T)
        spectrum = np.fft.rfft(series, length)
        covariances = np.fft.irfft(spectrum.real**2 + spectrum.imag**2)[:, : most + 1].T
        moves = np.ptp(draws[:, part], axis=0) > 0
        np.divide(covariances[1:], covariances[0], out=result[:, part], where=moves)
    return result


def worst_of_terms(groups: Sequence[DrawGroup], figures: Sequence[Floats]) -> dict[str, Floats]:
    """Returns each term's worst R-hat, bulk and tail ESS, and MCSE relative to the sd.

    `figures` has those of each group. A variance counts as part of its term.
    """
    by_term: dict[str, list[Floats]] = {}
    for group, own in zip(groups, figures, strict=True):
        table, moving = own.copy(), ~np.isnan(own[:, 1])
        table[moving, 3] /= group.draws.std(axis=0)[moving]
        if not group.may_be_fixed:
            table[~moving], moving = (np.inf, 1, 1, 1), np.ones(len(table), bool)
        if group.label and moving.any():
            label = group.effect.label if group.effect else group.label
            by_term.setdefault(label, []).append(table[moving])
    signs = np.array([1, -1, -1, 1])
    return {label: signs * (signs * np.vstack(own)).max(axis=0) for label, own in by_term.items()}
