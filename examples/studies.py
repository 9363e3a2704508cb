"""The simulation studies of Brezger (2004) and of Fahrmeir, Kneib and Lang (2004).

Each replicate is a task, with its number as its seed. A figure is a mean over the replicates,
with its Monte Carlo error in brackets. Coverage is pointwise, in percent.
"""

import argparse
import warnings
from collections.abc import Callable, Iterable
from functools import partial

import cloudpickle
import numpy as np
import simulations
from loky import get_reusable_executor
from scipy import stats
from simulations import Case, Figures, longitudinal, thesis

import bayesx

STUDIES = (
    thesis.curvature,
    thesis.oscillation,
    thesis.surfaces,
    thesis.categories,
    longitudinal.space_time,
    longitudinal.stand_ins,
)


def _quietly(case: Case, sweeps: int, seed: int) -> Figures:
    with warnings.catch_warnings(action="ignore", category=bayesx.BayesXWarning):
        return case(seed, sweeps)


def _mapper(cores: int | None, scheduler: str | None) -> Callable[..., Iterable[Figures]]:
    if scheduler:
        from distributed import Client

        cloudpickle.register_pickle_by_value(simulations)  # the workers need only bayesx
        return Client(scheduler).get_executor().map
    if cores == 1:
        return map
    return get_reusable_executor(cores, env={"OPENBLAS_NUM_THREADS": "1"}).map


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="*", help="run the cases whose study or name starts so")
    parser.add_argument("--replicates", type=int, default=100)
    parser.add_argument("--sweeps", type=int, default=1000, help="kept draws of each chain")
    parser.add_argument("--few", action="store_true", help="only each study's first case")
    parser.add_argument("--cores", type=int)
    parser.add_argument("--scheduler", help="the address of a Dask cluster")
    asked = parser.parse_args()
    starts = tuple(asked.words) or ""
    chosen = {
        study: [c for c in study() if study.__name__.startswith(starts) or c[0].startswith(starts)]
        for study in STUDIES
    }
    if not any(chosen.values()):
        parser.error(f"no such case; the studies are {', '.join(s.__name__ for s in STUDIES)}")
    if asked.replicates < 2:
        parser.error("a Monte Carlo error needs at least 2 replicates")
    run = _mapper(asked.cores, asked.scheduler)
    for study, cases in chosen.items():
        for i, (name, case) in enumerate(cases[: 1 if asked.few else None]):
            found = list(run(partial(_quietly, case, asked.sweeps), range(1, asked.replicates + 1)))
            if i == 0:
                print(f"\n## {study.__doc__}\n\n| | {' | '.join(found[0])} |")
                print("|" + "---|" * (len(found[0]) + 1))
            values = np.array([list(each.values()) for each in found])
            pairs = zip(values.mean(axis=0), stats.sem(values), strict=True)
            cells = (f"{mean:.3g} ({float(f'{error:.1g}'):g})" for mean, error in pairs)
            print(f"| {name} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
