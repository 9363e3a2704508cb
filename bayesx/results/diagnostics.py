"""How well a chain mixes."""

import math
from collections.abc import Iterator

import numpy as np

from bayesx.base.arrays import Floats
from bayesx.base.errors import listing
from bayesx.results.fit import Fit, Run
from bayesx.results.sheet import Sheet
from bayesx.results.summaries import chunks

_STUCK, _APART = 0.05, 1.05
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


def diagnostics(fit: Fit) -> dict[str, Floats]:
    """For each group of draws, R-hat, bulk and tail ESS and MCSE, with a row for each parameter."""
    from bayesx.results.convergence import convergence

    return {name: convergence(x, fit.run.chains) for name, _, x in fit.samples()} if fit.run else {}


def worst_of_terms(fit: Fit, found: dict[str, Floats]) -> dict[str, Floats]:
    """The MCSE is relative to the standard deviation. A variance counts as part of its term."""
    groups: dict[str, list[Floats]] = {}
    for name, label, draws in fit.samples() if fit.size > 3 and found else ():
        table, moving = found[name].copy(), ~np.isnan(found[name][:, 1])
        table[moving, 3] /= draws.std(axis=0)[moving]
        if not (name in fit.parameters or name.endswith("_shrinkage")):  # those may be held fixed
            table[~moving], moving = (np.inf, 1, 1, 1), np.ones(len(table), bool)
        if label and moving.any():
            groups.setdefault(label.removeprefix("the variance of "), []).append(table[moving])
    signs = np.array([1, -1, -1, 1])
    return {label: signs * (signs * np.vstack(own)).max(axis=0) for label, own in groups.items()}


def diagnostics_sheet(found: dict[str, Floats]) -> Sheet:
    names = [f"{name}_{i}" for name, table in found.items() for i in range(1, len(table) + 1)]
    header = "parameter rhat ess_bulk ess_tail mcse"
    return Sheet(header, np.vstack([*found.values()]), np.full(4, 5), 1, labels=names)


def mixing_warnings(run: Run, worst: dict[str, Floats]) -> Iterator[str]:
    sizes = dict(
        sorted(((label, own[1]) for label, own in worst.items()), key=lambda pair: pair[1])
    )
    other_scheme = "" if run.default_scheme else ", or leave out proposal= for the default sampler"
    for rate in run.acceptance:
        if rate.needed and rate.share < _STUCK:
            yield (
                f"the chain sticks in {rate.block}: {rate.share:.1%} of proposals were accepted "
                f"({rate.move}). Raise burnin, during which the sampler tunes itself{other_scheme}."
            )
    if run.chains > 1 and (apart := [label for label, own in worst.items() if own[0] > _APART]):
        yield f"the chains disagree on {listing(apart, 4)}: R-hat is above {_APART}. Raise burnin."
    if poor := [label for label, size in sizes.items() if size < _FEW_DRAWS]:
        also = f" (below {_FEW_DRAWS} also: {listing(poor[1:], 4)})" if poor[1:] else ""
        yield (
            f"the effective sample size of {poor[0]} is only {sizes[poor[0]]:.0f}{also}. "
            f"{_more_draws(run, sizes[poor[0]])}{other_scheme}."
        )


def _more_draws(run: Run, size: float) -> str:
    """Where the kept draws are few and nearly independent, thinning has thrown the others away."""
    sweeps, factor = run.iterations - run.burnin, math.ceil(4 * _FEW_DRAWS / size)
    kept = run.chains * math.ceil(sweeps / run.step)
    if run.step == 1 or kept >= 4 * _FEW_DRAWS or (kept >= _FEW_DRAWS and size < kept / 4):
        return f"Raise iterations to about {run.burnin + sweeps * factor}"
    step = max(1, sweeps // 1000)
    advice = f"step={run.step} keeps only {kept} draws: lower it to step={min(step, run.step - 1)}"
    if run.chains * sweeps < 4 * _FEW_DRAWS:
        advice += f", and raise iterations to about {run.burnin + 1000}"
    return f"Here {advice}"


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
