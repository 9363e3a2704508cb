"""The scripts of the races, in the language that both programs read, and their data."""

import shutil
from pathlib import Path

import numpy as np
from scaling import ROOT, SIMULATE, run

import bayesx

_LONG = "iterations=22000 burnin=2000 step=10 setseed=1"
_BRIEF = "iterations=2500 burnin=500 step=2 setseed=1"
_ROOM = {"portfolio.raw": ", maxobs=200000", "lattice.raw": ", maxobs=10000"}
_ROOM |= dict.fromkeys(["panel.raw", "ratings.raw", "curves.raw"], ", maxobs=200000")


def _script(data: str, regions: str, model: str, lengths: str = "") -> str:
    """Without lengths the fit is by REML."""
    lines = ["dataset d", f"d.infile{_ROOM.get(data, '')} using {data}"]
    if regions:
        lines += ["map m", f"m.infile{', graph' * regions.endswith('.gra')} using {regions}"]
        lines += ["m.reorder"] * (regions != "lattice.gra")
    lines += ["bayesreg b" if lengths else "remlreg b", "b.outfile = OUT/b"]
    lines += [f"b.regress {model} {lengths} using d", *["b.getsample"] * bool(lengths)]
    return "\n".join(lines) + "\n"


def _equations(data: str, regions: str, family: str, lengths: str, **formulas: str) -> str:
    """Returns an mcmcreg script, with a formula for each equation type."""
    lines = _script(data, regions, "", lengths).replace("bayesreg", "mcmcreg").splitlines()[:-2]
    statements = [f"b.hregress {x}, family={family} equationtype={k}" for k, x in formulas.items()]
    statements[0] += f" {lengths}"
    statements[-1] += " setseed=1"
    return "\n".join([*lines, *(f"{each} using d" for each in statements), "b.getsample"]) + "\n"


_ZAMBIA = (
    "zambia.raw",
    "zambia.bnd",
    "hazstd = rcw + edu1 + edu2 + tpr + sex + bmi(psplinerw2) + agc(psplinerw2)"
    " + district(spatial,map=m) + district(random), family=gaussian",
)
_CHILDREN = "bmi(pspline) + agc(pspline) + district(spatial,map=m)"
_FOREST = "forest.raw", "forest.gra"
_TREES = "year(psplinerw2) + age(psplinerw2) + canopy(psplinerw2) + id(spatial,map=m)"
_ORAL = "oral.raw", "germany.gra"
_DISTRICTS = "cases = logexp(offset) + region(spatial,map=m)"
_PORTFOLIO = "portfolio.raw", "germany.gra"
_POLICIES = (
    "sex + fleet + age(psplinerw2) + power(psplinerw2) + level(psplinerw2)"
    " + region(spatial,map=m) + region(random)"
)
_COLON = "delta = time(baseline) + lev + lev5fu + obstruct + nodes(psplinerw2), family=cox"

RACES = {
    "Gaussian, Zambia": _script(*_ZAMBIA, _LONG),
    "Gaussian, 200,000 rows": _script(*_PORTFOLIO, f"cost = {_POLICIES}, family=gaussian", _BRIEF),
    "Gaussian, 100 x 100 lattice": _script(
        "lattice.raw",
        "lattice.gra",
        "y = cell(spatial,map=m), family=gaussian",
        "iterations=1200 burnin=200 step=2 setseed=1",
    ),
    "Poisson, oral cancer": _script(
        *_ORAL, f"{_DISTRICTS} + region(random), family=poisson", _LONG
    ),
    "Poisson, 200,000 rows": _script(*_PORTFOLIO, f"claims = {_POLICIES}, family=poisson", _BRIEF),
    "logit, forest health": _script(*_FOREST, f"damage = {_TREES}, family=binomial", _LONG),
    "cumulative probit, forest health": _script(
        *_FOREST, f"defol = {_TREES}, family=cumprobit", _LONG
    ),
    "Cox, colon cancer": _script("colon.raw", "", _COLON, _LONG),
    "location-scale, Zambia": _equations(
        *_ZAMBIA[:2],
        "normal2",
        "iterations=12000 burnin=2000 step=5",
        sigma=f"hazstd = const + tpr + sex + {_CHILDREN}",
        mu=f"hazstd = const + rcw + edu1 + edu2 + tpr + sex + {_CHILDREN} + district(random)",
    ),
    "negative binomial with two predictors": _equations(
        "counts.raw",
        "",
        "negbin",
        "iterations=17000 burnin=2000 step=5",
        delta="y = const + z + x(pspline)",
        mu="y = const + z + x(pspline) + g(random)",
    ),
    "REML, Zambia": _script(*_ZAMBIA),
    "REML, oral cancer": _script(*_ORAL, f"{_DISTRICTS}, family=poisson"),
    "wide: counts in 3,136 regions and 20 years": _script(
        "panel.raw",
        "panel.gra",
        "y = o(offset) + x + year(rw2) + region(spatial,map=m) + region(random) + cell(random),"
        " family=poisson",
        "iterations=1500 burnin=500 step=4 setseed=1",
    ),
    "wide: 70,000 crossed ratings": _script(
        "ratings.raw",
        "",
        "y = x + rater(random) + item(random) + unit(random), family=binomial",
        "iterations=2500 burnin=500 step=4 setseed=1",
    ),
    "wide: four splines on 200,000 rows": _script(
        "curves.raw",
        "",
        "y = a(psplinerw2) + b(psplinerw2) + c(psplinerw2) + d(psplinerw2), family=binomial",
        "iterations=1300 burnin=300 step=1 setseed=1",
    ),
}


def _write(path: Path, **columns: np.ndarray) -> None:
    np.savetxt(
        path, np.transpose([*columns.values()]), "%.6g", header=" ".join(columns), comments=""
    )


def _grid(path: Path, rows: int, columns: int) -> np.ndarray:
    """Writes a map of squares that are numbered from 1, and returns a smooth function on them."""
    row, column = np.divmod(np.arange(rows * columns), columns)
    corners = (0, 0), (1, 0), (1, 1), (0, 1), (0, 0)
    outlines = path.with_suffix(".squares")
    outlines.write_text(
        "".join(
            f'"{k}",5\n' + "".join(f"{x + i},{y + j}\n" for i, j in corners)
            for k, (x, y) in enumerate(zip(row, column, strict=True), 1)
        )
    )
    bayesx.Session().run(f'map m\nm.infile using "{outlines}"\nm.outfile using "{path}"')
    return np.sin(8 * row / rows) * np.cos(6 * column / columns)


def _stand_ins(folder: Path, rng: np.random.Generator) -> None:
    """As many rows, regions and distinct values as Zambia and the forest have."""
    field, n = _grid(folder / "zambia.bnd", 7, 8), 4847
    bmi, agc, district = rng.normal(22, 3, n).round(2), *rng.integers(0, [60, 56], (n, 2)).T
    coded = dict(
        zip(["rcw", "edu1", "edu2", "tpr", "sex"], rng.choice([-1, 1], (5, n)), strict=True)
    )
    eta = 0.03 * (bmi - 22) + np.exp(-agc / 8) + 0.2 * field[district] + 0.05 * sum(coded.values())
    y = rng.normal(eta, 0.9)
    _write(folder / "zambia.raw", hazstd=y, bmi=bmi, agc=agc, district=district + 1, **coded)

    field = _grid(folder / "forest.gra", 7, 12)
    tree, year = np.divmod(np.arange(84 * 21), 21)
    age, canopy = rng.integers(7, 210, 84)[tree] + year, rng.integers(0, 11, len(tree)) / 10
    eta = np.sin(year / 4) / 2 + age / 70 - canopy + field[tree] - 1.5
    defol = 1 + np.digitize(rng.normal(eta), [0.3, 2.2])
    columns = {"id": tree + 1, "year": 1983 + year, "age": age, "canopy": canopy}
    _write(folder / "forest.raw", defol=defol, damage=defol > 1, **columns)


def _panel(folder: Path, rng: np.random.Generator) -> None:
    field = _grid(folder / "panel.gra", 56, 56)
    cell = np.arange(20 * len(field))
    region, year, x = cell // 20, cell % 20, rng.normal(size=len(cell))
    o, level = rng.normal(2, 1.2, len(field))[region], rng.normal(0.3 * field, 0.08)[region]
    y = rng.poisson(np.exp(rng.normal(o + level + np.sin(year / 4) / 5 + x / 10, 0.07)))
    _write(folder / "panel.raw", y=y, o=o, x=x, year=year, region=region + 1, cell=cell)


def _ratings(folder: Path, rng: np.random.Generator) -> None:
    popularity = np.exp(rng.normal(size=1100))
    item = rng.choice(1100, 70_000, p=popularity / popularity.sum())
    groups = {"rater": rng.integers(3000, size=len(item)), "item": item, "unit": item % 14}
    x = rng.integers(2, size=len(item))
    eta = -0.2 - x / 10
    for own, deviation in zip(groups.values(), (0.5, 0.8, 0.15), strict=True):
        eta += rng.normal(0, deviation, own.max() + 1)[own]
    _write(folder / "ratings.raw", y=rng.logistic(eta) > 0, x=x, **groups)


def _curves(folder: Path, rng: np.random.Generator) -> None:
    x = {name: rng.random(200_000) for name in "abcd"}
    eta = np.sin(6 * x["a"]) + (2 * x["b"] - 1) ** 2 / 2 + np.exp(-8 * x["c"]) - 1.3
    _write(folder / "curves.raw", y=rng.logistic(eta) > 0, **x)


def write_inputs(folder: Path, scripts: str, real: Path | None) -> None:
    """What these scripts read. `real` is a folder with the files that may not ship."""
    for name in ("oral.raw", "colon.raw"):
        shutil.copy(ROOT / "examples/data" / name, folder)
    shutil.copy(ROOT / "maps/germany_districts.gra", folder / "germany.gra")
    if "portfolio.raw" in scripts:
        run(str(folder), "-c", SIMULATE.format(rows=200_000))
    if "lattice.raw" in scripts:
        y = np.random.default_rng(1).normal(_grid(folder / "lattice.gra", 100, 100), 0.5)
        _write(folder / "lattice.raw", y=y, cell=np.arange(len(y)) + 1)
    if "counts.raw" in scripts:
        rng = np.random.default_rng(1)
        x, (z, g) = rng.uniform(-3, 3, 1500).round(2), rng.integers(0, [2, 40], (1500, 2)).T
        mean = np.exp(0.7 + 0.5 * z + 0.5 * np.sin(x) + rng.normal(0, 0.4, 40)[g])
        _write(folder / "counts.raw", y=rng.negative_binomial(2, 2 / (2 + mean)), x=x, z=z, g=g + 1)
    for name, write in (("panel", _panel), ("ratings", _ratings), ("curves", _curves)):
        if f"{name}.raw" in scripts:
            write(folder, np.random.default_rng(1))
    if real is None:
        _stand_ins(folder, np.random.default_rng(1))
        return
    for name in (name for name in (*_ZAMBIA[:2], *_FOREST) if name in scripts):
        if not (real / name).is_file():
            raise SystemExit(f"{real} lacks {name}. examples/README.md says where to get it.")
        shutil.copy(real / name, folder)
