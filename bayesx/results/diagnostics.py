"""How well a chain mixes."""

import numpy as np

from bayesx.base.arrays import Floats
from bayesx.results.fit import Fit
from bayesx.results.summaries import chunks


def autocorrelations(draws: Floats, most: int) -> Floats:
    """Lags 1 to `most`, one to a row. Missing for a parameter that never moves."""
    count = len(draws)
    result = np.full((most, draws.shape[1]), np.nan)
    for part in chunks(draws.shape[1], count):
        spectrum = np.fft.rfft(draws[:, part] - draws[:, part].mean(axis=0), 2 * count, axis=0)
        covariances = np.fft.irfft(np.abs(spectrum) ** 2, axis=0)[: most + 1]
        moves = np.ptp(draws[:, part], axis=0) > 0
        np.divide(covariances[1:], covariances[0], out=result[:, part], where=moves)
    return result


def autocorrelation_table(fit: Fit, most: int) -> dict[str, Floats]:
    """For every group of parameters: a column for each, then their minimum, mean and maximum."""
    table = {"lag": np.arange(1.0, most + 1)}
    for name, draws in fit.samples().items():
        values = autocorrelations(draws, most)
        stem = "scale_1" if name == "scale" else name
        table |= {f"{stem}_{i}": column for i, column in enumerate(values.T, 1)}
        moving = values[:, ~np.isnan(values[0])] if np.isfinite(values[0]).any() else values
        for statistic in (np.min, np.mean, np.max):
            table[f"{name}_{statistic.__name__}"] = statistic(moving, axis=1)
    return table
