"""The designs that `studies.py` runs.

A study yields named cases. A case takes a seed and a number of draws, and returns the figures of
one replicate.
"""

from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd

import bayesx

Figures = dict[str, float]
Case = Callable[[int, int], Figures]
Cases = Iterator[tuple[str, Case]]
Data = dict[str, np.ndarray]

_BOUNDS = {"80 %": ("pqu10", "pqu90"), "95 %": ("pqu2p5", "pqu97p5")}


def sampled(formula: str, data: Data, seed: int, sweeps: int, **options: object) -> bayesx.Fit:
    burnin = sweeps // 4
    return bayesx.fit(
        formula, data, iterations=burnin + sweeps, burnin=burnin, step=1, setseed=seed, **options
    )


def covered(table: pd.DataFrame, truth: np.ndarray, prefix: str = "") -> Figures:
    """The percentage of points at which each interval holds the truth."""
    return {
        level: 100 * np.mean((table[prefix + low] <= truth) & (truth <= table[prefix + high]))
        for level, (low, high) in _BOUNDS.items()
    }
