"""Effective draws per second of bayesx and of another BayesX, on the same scripts.

A score is the smallest effective sample size of any parameter, over the seconds of the whole
process. The least of thousands of estimates is low by chance, so a term of over 1,000 coefficients
counts with its 1 % point. REML counts as one draw. Both programs have one thread, and run one
after the other.
"""

import argparse
import os
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from race_inputs import RACES, write_inputs

from bayesx.posterior.checks.convergence import convergence

ONE_THREAD = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1")


def smallest_size(folder: Path) -> float:
    """The bulk effective sample size, at most the number of draws. A stuck chain counts 1."""
    sizes = []
    for path in folder.glob("*_sample.raw"):
        draws = np.loadtxt(path, skiprows=1, ndmin=2)[:, 1:]
        own = np.nan_to_num(convergence(draws, 1)[:, 1], nan=1).clip(max=len(draws))
        sizes.append(np.quantile(own, 0.01) if len(own) > 1000 else own.min())
    return min(sizes, default=1.0)


def timed(program: list[str], script: str, folder: Path) -> tuple[float, float]:
    """Seconds, and the effective sample size."""
    with tempfile.TemporaryDirectory(dir=folder) as out:
        (folder / "race.prg").write_text(script.replace("OUT", Path(out).name))
        start = time.perf_counter()
        subprocess.run(
            [*program, "race.prg"],
            cwd=folder,
            env=os.environ | ONE_THREAD,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
        )
        seconds = time.perf_counter() - start
        if not any(Path(out).glob("*_sample.raw" if "getsample" in script else "*.res")):
            raise SystemExit(f"{' '.join(program)} wrote no results for:\n{script}")
        return seconds, smallest_size(Path(out))


def shortened(script: str, factor: int) -> str:
    return re.sub(r"(iterations|burnin)=(\d+)", lambda m: f"{m[1]}={int(m[2]) // factor}", script)


def warming(script: str) -> str:
    """Returns a run that is just long enough to compile all that the script needs."""
    return re.sub(r"iterations=\d+", "iterations=1100", re.sub(r"burnin=\d+", "burnin=50", script))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="*", help="run the races whose names hold one of these")
    parser.add_argument("--peer", type=Path, help="the other program; without it bayesx runs alone")
    parser.add_argument(
        "--data", type=Path, help="the Zambia and forest files; else simulated ones"
    )
    parser.add_argument(
        "--shorten", type=int, default=1, help="divide every chain's length by this"
    )
    asked = parser.parse_args()
    races = {k: v for k, v in RACES.items() if any(word in k for word in asked.words or [""])}
    if not races:
        parser.error(f"no such race; choose from: {'; '.join(RACES)}")
    if asked.peer and not (asked.peer.is_file() and os.access(asked.peer, os.X_OK)):
        parser.error(f"{asked.peer} is no program")
    programs = [
        [sys.executable, "-m", "bayesx"],
        *([[str(asked.peer.resolve())]] if asked.peer else []),
    ]
    heads = ["model", "bayesx: s", "ESS", *["peer: s", "ESS", "ratio"] * bool(asked.peer)]
    print(f"| {' | '.join(heads)} |\n|{'---|' * len(heads)}")
    with tempfile.TemporaryDirectory() as scratch:
        write_inputs(folder := Path(scratch), "".join(races.values()), asked.data)
        for name, script in races.items():
            timed(programs[0], warming(script), folder)
            found = [timed(each, shortened(script, asked.shorten), folder) for each in programs]
            cells = [
                f"{seconds:.1f} | {f'{size:.0f}' * ('REML' not in name)}" for seconds, size in found
            ]
            if asked.peer:
                ours, theirs = (size / seconds for seconds, size in found)
                cells.append(f"{float(f'{ours / theirs:.2g}'):g}")
            print(f"| {name} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
