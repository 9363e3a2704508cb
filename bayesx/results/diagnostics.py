"""How well a chain mixes."""

import math
from collections.abc import Iterator

import numpy as np

from bayesx.base.arrays import Floats
from bayesx.base.errors import listing
from bayesx.results.fit import Fit, Run
from bayesx.results.summaries import chunks

_STUCK = 0.05
_FEW_DRAWS = 100


def autocorrelations(draws: Floats, most: int) -> Floats:
    """Lags 1 to `most`, one to a row. Missing for a parameter that never moves."""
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


def effective_sizes(draws: Floats) -> Floats:
    """For each column, by Geyer's (1992) initial monotone sequence; at most the number of draws."""
    count, sizes = len(draws), []
    for part in chunks(draws.shape[1], count):
        rho = autocorrelations(draws[:, part], count - 1 - count % 2)
        pairs = np.vstack([1 + rho[:1], rho[1::2] + rho[2::2]])
        time = 2 * np.maximum(np.minimum.accumulate(pairs, axis=0), 0).sum(axis=0) - 1
        sizes.append(np.nan_to_num(count / np.maximum(time, 1), nan=1.0))
    return np.concatenate(sizes)


def worst_sizes(fit: Fit) -> dict[str, float]:
    """The smallest effective sample size in each term, the worst term first."""
    worst: dict[str, float] = {}
    for name, label, draws in fit.samples():
        hyper = name in fit.parameters or name.endswith("_shrinkage")
        draws = draws[:, np.ptp(draws, axis=0) > 0] if hyper else draws  # those may be held fixed
        if not label or draws.size == 0:
            continue
        skewed = name.endswith(("_variance", "_shrinkage")) or name == "scale"
        size = float(effective_sizes(np.log(draws + 1e-300) if skewed else draws).min())
        worst[label] = min(size, worst.get(label, size))
    return dict(sorted(worst.items(), key=lambda pair: pair[1]))


def mixing_warnings(run: Run, sizes: dict[str, float]) -> Iterator[str]:
    other_scheme = "" if run.default_scheme else ", or leave out proposal= for the default sampler"
    for rate in run.acceptance:
        if rate.needed and rate.share < _STUCK:
            yield (
                f"the chain sticks in {rate.block}: {rate.share:.1%} of proposals were accepted "
                f"({rate.move}). Raise burnin, during which the sampler tunes itself{other_scheme}."
            )
    if poor := [label for label, size in sizes.items() if size < _FEW_DRAWS]:
        sweeps = run.iterations - run.burnin
        needed = run.burnin + sweeps * math.ceil(4 * _FEW_DRAWS / sizes[poor[0]])
        also = f" (below {_FEW_DRAWS} also: {listing(poor[1:], 4)})" if poor[1:] else ""
        yield (
            f"the effective sample size of {poor[0]} is only {sizes[poor[0]]:.0f}{also}. "
            f"Raise iterations to about {needed}{other_scheme}."
        )


def autocorrelation_table(fit: Fit, most: int) -> dict[str, Floats]:
    """For every group of parameters: a column for each, then their minimum, mean and maximum."""
    table = {"lag": np.arange(1.0, most + 1)}
    for name, _, draws in fit.samples():
        values = autocorrelations(draws, most)
        stem = "scale_1" if name == "scale" else name
        table |= {f"{stem}_{i}": column for i, column in enumerate(values.T, 1)}
        moving = values[:, ~np.isnan(values[0])] if np.isfinite(values[0]).any() else values
        for statistic in (np.min, np.mean, np.max):
            table[f"{name}_{statistic.__name__}"] = statistic(moving, axis=1)
    return table
