"""Time and peak memory of large fields: Matérn, a space-time interaction, and a daily season.

python benchmarks/fields.py

It fails if Matérn on 50,000 locations takes 2 GB, or if its time grows faster than n^1.5.
"""

import math
import sys
import tempfile
from pathlib import Path

import numpy as np
from scaling import measured, run
from scipy.spatial import Delaunay

LOCATIONS = 3_125, 12_500, 50_000
REGIONS, YEARS = 500, 20
START = "dataset d\nd.infile using data.raw\nremlreg r\nbayesreg b\n"
MATERN = "r.regress z = x*y(matern), family=gaussian using d"
MAP = "map m\nm.infile, graph using regions.gra\n"
TYPE_IV = "regress y = t(rw1) + r(bym2,map=m) + t*r(spacetime,map=m), family=poisson"
SEASON = "r.regress y = t(psplinerw2) + t(season,period=365), family=gaussian using d"


def write(folder: str, **columns: np.ndarray) -> None:
    table = np.column_stack(list(columns.values()))
    np.savetxt(Path(folder, "data.raw"), table, "%.8g", header=" ".join(columns), comments="")


def write_field(folder: str, rng: np.random.Generator, count: int) -> None:
    """A field with nu 1, sd 1 and range 0.05 on the unit square, as a sum of random waves."""
    points, waves = rng.random((count, 2)), 2000
    frequencies = rng.normal(size=(waves, 2)) / np.sqrt(rng.exponential(size=(waves, 1))) / 0.05
    phases = rng.uniform(0, 2 * math.pi, waves)
    parts = np.array_split(points, count // 500)
    field = np.concatenate([np.cos(part @ frequencies.T + phases).sum(axis=1) for part in parts])
    z = rng.normal(field * math.sqrt(2 / waves), 0.5)
    write(folder, x=points[:, 0], y=points[:, 1], z=z)


def write_panel(folder: str, rng: np.random.Generator) -> None:
    centres = rng.random((REGIONS, 2))
    starts, neighbours = Delaunay(centres).vertex_neighbor_vertices
    lines = [str(REGIONS)]
    for region, own in enumerate(np.split(neighbours, starts[1:-1])):
        lines += [str(region), str(len(own)), " ".join(map(str, own))]
    Path(folder, "regions.gra").write_text("\n".join([*lines, ""]))
    r, t = np.tile(np.arange(REGIONS), YEARS), np.repeat(np.arange(YEARS), REGIONS)
    eta = 0.3 * np.sin(5 * centres[r, 0]) + 0.3 * np.sin(6 * centres[r, 1] + t / 3)
    eta += 0.2 * np.cos(t / 4) + rng.normal(0, 0.05, (YEARS, REGIONS)).cumsum(axis=0).ravel()
    write(folder, r=r, t=t, y=rng.poisson(10 * np.exp(eta)))


def main() -> None:
    rng, figures = np.random.default_rng(1), []
    with tempfile.TemporaryDirectory() as folder:
        write_panel(folder, rng)
        print("type IV, REML  ", run(folder, "-c", f"{START}{MAP}r.{TYPE_IV} using d"), flush=True)
        chain = "iterations=2500 burnin=500 step=2 setseed=1"
        print("type IV, MCMC  ", run(folder, "-c", f"{START}{MAP}b.{TYPE_IV} {chain} using d"))
        days = np.arange(3650)
        write(folder, t=days, y=rng.normal(10 * np.sin(days / 58.1) + days / 2000, 4))
        print("season of 365  ", run(folder, "-c", START + SEASON), flush=True)
        for count in LOCATIONS:
            write_field(folder, rng, count)
            figures.append(measured(folder, "-c", START + MATERN))
            print(f"matern, {count:6,} ", "{:7.2f} s {:6.0f} MB".format(*figures[-1]), flush=True)
    (before, _), (seconds, megabytes) = figures[-2:]
    power = math.log(seconds / before) / math.log(LOCATIONS[-1] / LOCATIONS[-2])
    print(f"the time grows as n^{power:.2f}")
    if power > 1.5 or megabytes >= 2000:
        sys.exit("matern misses its limits")


if __name__ == "__main__":
    main()
