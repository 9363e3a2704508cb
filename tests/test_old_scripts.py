"""Scripts in the styles that were written for BayesX: by hand on Windows, and by R2BayesX."""

import re
import shutil
from pathlib import Path

import numpy as np
import pytest

from tests.support import ROOT, program, read

LESSON = r"""% a first lesson
dataset d
d.infile, maxobs=5000 using C:\Kurs\daten\SIDS.raw
d.generate rate = 1000*deaths/births
d.generate share = 1*nonwhite/births
d.generate late = 1*(period=1)-1*(period=0)
d.describe
d.tabulate late
d.descriptive rate

map m
m.infile using c:\kurs\daten\carolina.bnd
m.reorder
m.outfile, replace graph using c:\kurs\daten\sorted.gra
map m1
m1.infile, graph using c:\kurs\daten\sorted.gra
drop m1

delimiter = ;
{kind} b;
b.outfile = c:\ergebnisse\b;
logopen, replace using c:\ergebnisse\log.txt;
b.regress  rate = const + late + share(psplinerw2) +
county(spatial, map=m)  , family=gaussian {options} using d;
logclose;
delimiter=return;

b.plotnonp 1, replace outfile = c:\ergebnisse\f_share.ps
b.plotnonp 1 , outfile="c:\ergebnisse\my plot.ps" levels=2 title="Children's risk" ystep=0.5
dataset res
res.infile using c:\ergebnisse\b_f_share_pspline.res
graph g
g.plot share {centre} using res
res.infile using c:\ergebnisse\b_f_county_spatial.res
g.drawmap {centre} county, map=m color swapcolors lowerlimit=-1 upperlimit=1 using res
quit
"""


@pytest.mark.parametrize(
    ("kind", "options", "centre"),
    [
        ("bayesreg", "iterations=600 burnin=100 step=1 predict", "pmean"),
        ("remlreg", "lowerlim=0.01 eps=0.0005", "pmode"),
        ("stepwisereg", "predict", "pmean"),
    ],
)
def test_a_lesson_with_windows_paths_runs_unedited(tmp_path, kind, options, centre):
    (data := tmp_path / "data").mkdir()
    shutil.copy(ROOT / "examples/data/sids.raw", data)
    shutil.copy(ROOT / "maps/north_carolina.bnd", data / "carolina.bnd")
    text = LESSON.format(kind=kind, options=options, centre=centre)
    if kind == "stepwisereg":
        text = text.replace("rw2)", "rw2,nofixed,forced_into)").replace("=m)", "=m,forced_into)")
    (tmp_path / "lesson.prg").write_bytes(text.replace("\n", "\r\n").encode("cp1252"))
    folders = "--map-path", r"c:\kurs\daten=data", "--map-path", r"c:\ergebnisse=results"
    done = program(*folders, "lesson.prg", cwd=tmp_path)
    assert done.returncode == 0, done.stdout
    curve = read(tmp_path / "results/b_f_share_pspline.res")
    assert np.corrcoef(curve["share"], curve[centre])[0, 1] > 0.8
    assert (tmp_path / "results/my plot.ps").read_bytes().startswith(b"%!PS")
    assert "b.regress" in (tmp_path / "results/log.txt").read_text()
    assert (data / "sorted.gra").exists()


CLIENT = (
    "% usefile {0}.input.prg\n\nlogopen using {0}.input.prg.log\n\n{1} b\n\nmap mp \n"
    "mp.infile, graph using {4}/maps/germany_districts.gra\ndataset d \n"
    "d.infile using {0}.data.raw\n\nb.outfile = {0}\n\nb.regress {2} using d \n\n{3}\n\nlogclose \n"
)
TERMS = (
    "x(psplinerw2,nrknots=20,degree=3) + r(spatial,map=mp) + g(random) + uIi11iI1"
    " + ModelOffset(offset) weight ModelWeights"
)
METHODS = {
    "bayesreg": ("BAYESREG", "iterations=300 burnin=100 step=2 setseed=123 predict"),
    "remlreg": ("remlreg", "eps=1e-05 lowerlim=0.001 maxit=400 maxchange=1e+06"),
    "stepwisereg": ("STEPWISEREG", "setseed=123 predict"),
}


@pytest.fixture
def client(tmp_path):
    """Runs a model as R2BayesX does. Gives the responses, and the files by their names' ends."""
    rng, prefix = np.random.default_rng(1), tmp_path / "bayesx.estim"
    x, u, g, r = rng.random(300), rng.normal(size=300), *rng.integers(1, 11, (2, 300))
    y = np.sin(6 * x) + u + np.cos(g * g) + np.sin(r) + rng.normal(0, 0.3, 300)
    columns = np.c_[
        y, np.digitize(y + rng.logistic(size=300), [-1, 1]), x, u, g, r, 0 * x + 1, x / 9
    ]
    header = "y c x uIi11iI1 g r ModelWeights ModelOffset"
    np.savetxt(f"{prefix}.data.raw", columns[np.argsort(y)], header=header, comments="")

    def run(kind, model):
        samples = "b.getsample" * (kind == "bayesreg")
        script = Path(f"{prefix}.input.prg")
        script.write_text(CLIENT.format(prefix, kind, model, samples, ROOT))
        done = program(script, cwd=tmp_path)
        assert done.returncode == 0 and "ERROR" not in done.stdout, done.stdout
        return np.sort(y), {p.name[len(prefix.name) + 1 :]: p for p in tmp_path.iterdir()}

    return run


@pytest.mark.parametrize("kind", METHODS)
def test_results_have_the_layout_that_r2bayesx_parses(client, kind):
    mark, options = METHODS[kind]
    y, files = client(kind, f"y = {TERMS}, family=gaussian {options}")
    (fixed,) = (name for name in files if re.match(r"FixedEffects.*\.res", name))
    header, *rows = files[fixed].read_text().splitlines()
    assert {len(row.strip().split("   ")) for row in rows} == {len(header.strip().split(" "))}
    assert [row.split("   ")[1] for row in rows] == ["const", "uIi11iI1"]

    effects = {"f_x_pspline.res", "f_r_spatial.res", "f_g_random.res"}
    plain = {
        name for name in files if name.endswith(".res") and not re.search("_var|_lambda", name)
    }
    assert plain == {fixed, "scale.res", *effects}, "any other would be read as an effect"
    for name in effects:  # or it would be taken for a surface
        assert (
            len(set(read(files[name])) - {"intnr", "pstd"}) not in (10, 11, 16) or kind == "remlreg"
        )
    assert {name for name in files if "scale" in name} <= {"scale.res", "scale_sample.raw"}

    fitted = read(files["predict.raw" if kind == "remlreg" else "predictmean.raw"])
    assert np.corrcoef(y, fitted["eta" if kind == "remlreg" else "linpred"])[0, 1] > 0.95

    (tex,) = (path.read_text() for name, path in files.items() if ".tex" in name)
    assert [each for each, _ in METHODS.values() if each in tex] == [mark]
    assert re.findall(r"Family: \\> (\w+)", tex) == ["gaussian"]
    assert re.findall(r"Number of observations: \\= (\d+)\\\\", tex) == ["300"]
    if kind == "bayesreg":
        dic = files["deviance_sample.raw"].read_text().split()[-1]
        assert re.findall(r"DIC \\> ([\d.]+)", tex) == [dic]
        assert "Thinning Parameter: \\> 2\n" in tex  # R2BayesX reads to the end of this line


def test_r2bayesx_finds_the_selected_model(client):
    _, files = client("stepwisereg", f"y = {TERMS}, family=gaussian setseed=1 predict")
    lines = files["model_summary.tex"].read_text().split("\n")
    start = next(i for i, line in enumerate(lines) if "Final Predictor:" in line)
    part = lines[start : lines.index("\\newpage ", start)]
    assert [line.count("f_{") for line in part if "eta" in line] == [3]
    value = files["models.raw"].read_text().splitlines()[-1].split()[1]
    assert part[8] == f"AIC\\_imp = {value}"

    log = files["input.prg.log"].read_text().split("\n")
    model = log[next(i for i, line in enumerate(log) if "Final Model:" in line) + 2]
    pieces = [part[i + 1].split("=") for i, line in enumerate(part) if line.startswith("$f_{")]
    assert [piece[1].split()[0] for piece in pieces] == re.findall(r"lambda=([^)]+)", model)
    assert all(1 < float(piece[3].split(" ")[1]) < 300 for piece in pieces)


def test_ordered_results_are_named_by_the_categories_codes(client):
    """R2BayesX codes from 0, and turns the codes in the names back into labels."""
    _, files = client("remlreg", "c = uIi11iI1 + x(psplinerw2,catspecific), family=seqlogit")
    assert list(read(files["predict.raw"])) == ["eta0", "mu0", "eta1", "mu1"]
    assert {"f_0_x_pspline.res", "f_1_x_pspline.res"} <= set(files)
    assert read(files["FixedEffects.res"])["varname"][:2] == ["theta_1", "theta_2"]
