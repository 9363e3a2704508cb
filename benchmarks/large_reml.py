"""REML on a million binary rows beside mgcv's bam, and on InstEval beside lme4's lmer.

python benchmarks/large_reml.py

It needs Rscript with mgcv and lme4. Each fit runs in a process of its own, on one thread, and is
timed from the data frame to the fit; the better of two counts. It fails if bayesx is not twice as
fast, or takes 1 GB.
"""

import json
import os
import resource
import subprocess
import sys
import tempfile
import timeit
from pathlib import Path

import numpy as np
import pandas as pd
from marginal_accuracy import run_r

import bayesx

ROWS = 1_000_000
SMOOTHS = "y = f + " + " + ".join(f"{x}(psplinerw2)" for x in "abcd")
BAM = "y ~ f + " + " + ".join(f's({x}, bs="ps", k=22)' for x in "abcd")
RACES = {
    "million": (SMOOTHS, "binomial", f"mgcv::bam({BAM}, family=binomial, data=d, discrete=TRUE)"),
    "InstEval": (
        "y = service + s(random) + d(random) + dept(random)",
        "gaussian",
        "lme4::lmer(y ~ service + (1|s) + (1|d) + (1|dept), data=d)",
    ),
}
TIMED = """d <- read.csv("{name}.csv", stringsAsFactors=TRUE); s <- mgcv::s
cat(min(replicate(2, system.time({call})[["elapsed"]])))"""


def write_data(folder: Path) -> None:
    rng = np.random.default_rng(1)
    (a, b, c, d), f = rng.random((4, ROWS)), rng.integers(0, 5, ROWS)
    eta = np.sin(6 * a) + 2 * (b - 0.5) ** 2 + np.exp(-8 * c) + 0.1 * f - 1.3
    columns = {"y": 1 * (rng.logistic(size=ROWS) < eta), "a": a, "b": b, "c": c, "d": d}
    pd.DataFrame(columns | {"f": np.array(list("vwxyz"))[f]}).to_csv(
        folder / "million.csv", index=False
    )
    run_r('write.csv(lme4::InstEval, "InstEval.csv")', folder)


def ours(folder: str, name: str, options: str) -> None:
    (formula, family, _), more = RACES[name], json.loads(options)
    data = pd.read_csv(Path(folder, f"{name}.csv"), dtype={"f": "category"})

    def fit(rows: pd.DataFrame) -> None:
        bayesx.fit(formula, rows, family=family, method="reml", **more)

    fit(data.head(40_000))  # which loads the compiled code
    seconds = timeit.timeit(lambda: fit(data), number=1)
    print(seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024)


def measured(folder: str, name: str, **options: object) -> tuple[float, float]:
    command = [sys.executable, __file__, folder, name, json.dumps({"cores": 1} | options)]
    seconds, megabytes = min([*map(float, subprocess.check_output(command).split())] for _ in "12")
    return seconds, megabytes


def main() -> None:
    os.environ |= {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}
    is_met = True
    with tempfile.TemporaryDirectory() as folder:
        write_data(Path(folder))
        for name, (_, _, call) in RACES.items():
            seconds, megabytes = measured(folder, name)
            theirs = float(run_r(TIMED.format(name=name, call=call), Path(folder)))
            figures = f"{seconds:.2f} s, {megabytes:.0f} MB; R {theirs:.2f} s"
            print(f"{name:9}{figures}; ratio {theirs / seconds:.1f}", flush=True)
            is_met &= theirs >= 2 * seconds and megabytes < 1000
        for options in ({"cores": 2}, {"marginal": "laplace"}):
            print(
                "million, {}: {:.2f} s, {:.0f} MB".format(
                    options, *measured(folder, "million", **options)
                )
            )
    sys.exit(not is_met)


if __name__ == "__main__":
    ours(*sys.argv[1:]) if sys.argv[1:] else main()
