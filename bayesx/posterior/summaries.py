"""Posterior means, standard deviations and quantiles."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from bayesx.base.arrays import Bools, Floats, quantiles
from bayesx.base.errors import BayesXError
from bayesx.base.frozen import frozen
from bayesx.base.options import Option, Options
from bayesx.model.links import Link

_CHUNK = 1 << 18
"""How many numbers are summarised at once. All points times all draws may not fit in memory."""


def _in_name(percent: float) -> str:
    return f"{percent:g}".replace(".", "p")


@frozen
class Levels:
    """The levels of the two credible intervals, in percent."""

    first: float = 95
    second: float = 80

    @property
    def percents(self) -> list[float]:
        tails = (100 - self.first) / 2, (100 - self.second) / 2
        return [*tails, 50, 100 - tails[1], 100 - tails[0]]

    def quantile_names(self, median: str = "pmed") -> list[str]:
        names = [f"pqu{_in_name(percent)}" for percent in self.percents]
        return [*names[:2], median, *names[3:]]

    @property
    def category_names(self) -> list[str]:
        return [f"pcat{_in_name(self.first)}", f"pcat{_in_name(self.second)}"]


LEVEL_OPTIONS = (
    Option(
        "level1",
        "number",
        "Sets the level of the first interval, in percent.",
        95,
        0,
        100,
        exclusive=True,
    ),
    Option(
        "level2",
        "number",
        "Sets the level of the second interval, in percent.",
        80,
        0,
        100,
        exclusive=True,
    ),
)


def levels_of(options: Options) -> Levels:
    if options["level1"] == options["level2"]:
        span = options.span("level1") or options.span("level2")
        cause = f"level1 and level2 are both {options['level1']:g}"
        raise BayesXError(cause, "Set both, to different levels.", span)
    return Levels(options["level1"], options["level2"])


@frozen
class Summary:
    """The posterior of some quantities. Of a mode alone only `mean` is known, and the rest is 0."""

    levels: Levels
    mean: Floats
    deviation: Floats
    quantiles: Floats
    """They have a row for each of `levels.percents`."""

    @classmethod
    def joined(cls, parts: Sequence[Summary]) -> Summary:
        fields = (
            [getattr(part, name) for part in parts] for name in ("mean", "deviation", "quantiles")
        )
        return cls(parts[0].levels, *map(np.hstack, fields))

    def taken(self, kept: slice | list[int] | Bools) -> Summary:
        return Summary(self.levels, self.mean[kept], self.deviation[kept], self.quantiles[:, kept])

    @property
    def categories(self) -> Floats:
        """For each level, 1 where the interval lies above 0, -1 where below, and else 0."""
        return (self.quantiles[:2] > 0) * 1.0 - (self.quantiles[:2:-1] < 0)

    @property
    def p_values(self) -> Floats:
        """The p-values of two-sided Wald tests of 0."""
        return np.array([math.erfc(abs(z) / math.sqrt(2)) for z in self.mean / self.deviation])

    def quantile_columns(self, median: str = "pmed") -> dict[str, Floats]:
        return dict(zip(self.levels.quantile_names(median), self.quantiles, strict=True))

    def described(self, has_spread: bool) -> dict[str, Floats]:
        """Returns the columns of an answer. A mode alone has only the estimate."""
        spread = {"sd": self.deviation} | self.quantile_columns() if has_spread else {}
        return {"estimate": self.mean} | spread

    def columns(self) -> dict[str, Floats]:
        categories = dict(zip(self.levels.category_names, self.categories, strict=True))
        return {"pmean": self.mean} | self.quantile_columns() | categories


@frozen
class Estimates:
    """The summary of some named parameters."""

    names: list[str]
    summary: Summary
    varies: Bools
    """Tells which of them have a spread, and are not held at one value."""
    prefix: str = ""
    """It says which predictor they belong to."""

    @property
    def labels(self) -> list[str]:
        return [self.prefix + name for name in self.names]

    def taken(self, kept: slice | list[int]) -> Estimates:
        summary = self.summary.taken(kept)
        return Estimates(
            np.array(self.names)[kept].tolist(), summary, self.varies[kept], self.prefix
        )

    def exponentiated(self) -> Estimates:
        """Returns the exponentials of the estimates and of their bounds."""
        own = self.summary
        summary = replace(own, mean=np.exp(own.mean), quantiles=np.exp(own.quantiles))
        return replace(self, summary=summary)


def chunks(points: int, draws: int) -> Iterator[slice]:
    size = max(1, _CHUNK // draws)
    return (slice(start, min(start + size, points)) for start in range(0, points, size))


def summarise_chunks(parts: Iterable[Floats], levels: Levels) -> Summary:
    """Each part has one quantity to a row and one draw to a column."""
    pieces = []
    for part in parts:
        ordered = np.sort(np.ascontiguousarray(part), axis=1)
        with np.errstate(invalid="ignore", over="ignore"):  # a heavy tail may have no mean
            inner, deviation = quantiles(ordered, levels.percents), ordered.std(axis=1)
        if ordered.shape[1] == 1:
            inner[:] = 0
        pieces.append(Summary(levels, ordered.mean(axis=1), deviation, inner))
    return Summary.joined(pieces)


def summarise(draws: Floats, levels: Levels) -> Summary:
    """Summarises draws that have one draw to a row."""
    return summarise_chunks([draws.reshape(len(draws), -1).T], levels)


class Spread(NamedTuple):
    """The standard error of link(estimate)."""

    link: Link
    error: float

    def of_root(self) -> Spread:
        """Turns that of a variance into that of its standard deviation."""
        return Spread(self.link, self.error / 2)


def normal_on_links(estimates: Floats, spreads: Sequence[Spread], levels: Levels) -> Summary:
    """Returns Wald intervals on the scale of each link, taken back to that of the estimates."""
    z = np.array([NormalDist().inv_cdf(percent / 100) for percent in levels.percents])
    deviations, quantiles = np.empty(len(spreads)), np.empty((len(z), len(spreads)))
    with np.errstate(all="ignore"):  # an estimate may lie on the edge of its range
        for j, (link, error) in enumerate(spreads):
            centre = link(estimates[j : j + 1])
            deviations[j] = error * abs(link.inverse_derivative(centre)[0])
            quantiles[:, j] = link.inverse(centre + z * error)
    return Summary(levels, estimates, deviations, quantiles)
