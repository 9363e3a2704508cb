"""Posterior means, standard deviations and quantiles, under BayesX's column names."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from bayesx.base.arrays import Floats, quantiles

_CHUNK = 1 << 18
"""How many numbers are summarised at once. All points times all draws may not fit in memory."""


def _in_name(percent: float) -> str:
    return f"{percent:g}".replace(".", "p")


@dataclass(frozen=True)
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


@dataclass(frozen=True)
class Summary:
    """Of a posterior mode only `mean` is known; the rest is 0, as in BayesX's files."""

    levels: Levels
    mean: Floats
    deviation: Floats
    quantiles: Floats
    """One row for each of `levels.percents`."""

    @classmethod
    def joined(cls, parts: Sequence[Summary]) -> Summary:
        fields = (
            [getattr(part, name) for part in parts] for name in ("mean", "deviation", "quantiles")
        )
        return cls(parts[0].levels, *map(np.hstack, fields))

    @property
    def categories(self) -> Floats:
        """For each level: 1 where the interval lies above 0, -1 where below, else 0."""
        return (self.quantiles[:2] > 0) * 1.0 - (self.quantiles[:2:-1] < 0)

    def quantile_columns(self, median: str = "pmed") -> dict[str, Floats]:
        return dict(zip(self.levels.quantile_names(median), self.quantiles, strict=True))

    def columns(self) -> dict[str, Floats]:
        categories = dict(zip(self.levels.category_names, self.categories, strict=True))
        return {"pmean": self.mean} | self.quantile_columns() | categories


def chunks(points: int, draws: int) -> Iterator[slice]:
    size = max(1, _CHUNK // draws)
    return (slice(start, min(start + size, points)) for start in range(0, points, size))


def summarise_chunks(parts: Iterable[Floats], levels: Levels) -> Summary:
    """Each part has one quantity to a row and one draw to a column."""
    pieces = []
    for part in parts:
        ordered = np.sort(np.ascontiguousarray(part), axis=1)
        inner = quantiles(ordered, levels.percents) * (ordered.shape[1] > 1)
        pieces.append(Summary(levels, ordered.mean(axis=1), ordered.std(axis=1), inner))
    return Summary.joined(pieces)


def summarise(draws: Floats, levels: Levels) -> Summary:
    """One draw to a row."""
    return summarise_chunks([draws.reshape(len(draws), -1).T], levels)
