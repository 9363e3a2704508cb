"""Has a checkout write a fit for each engine with each family and each type of term.

    python -m tests.output.write_stored_fits CHECKOUT ARCHIVE.tar.xz

Run it once for each new format, and never again for an old one. Beside each fit goes what that
checkout computed from it. format1/every_kind.tar.xz comes from the release 6e26c39.
"""

import io
import os
import pickle
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

from tests.combinations import ENGINES, covering_cases, data, regions, statement

_FEW_DRAWS = {"iterations": 106, "burnin": 100, "step": 1, "setseed": 1}
_SURFACE = (
    "x(psplinerw2,nrknots=5) + v(rw1) + x*v(pspline2dimrw1,nrknots=5,anisotropic) + r(random)"
)
_FURTHER = {
    "mcmc-anisotropic": (f"count = {_SURFACE}", {"family": "poisson", **_FEW_DRAWS}),
    "reml-anisotropic": (f"positive = {_SURFACE}", {"family": "gaussian", "method": "reml"}),
    "mcmc-hybrid": (
        f"positive = {_SURFACE}",
        {"family": "gamma", "variances": "reml", **_FEW_DRAWS},
    ),
    "mcmc-contours": (
        "positive = v(rw1) + x(psplinerw2,nrknots=5,contourprob=1,derivative)",
        {"family": "gaussian", "chains": 2, "cores": 1, **_FEW_DRAWS},
    ),
    "mcmc-monotone": ("count = x(rw2,monotone=increasing)", {"family": "poisson", **_FEW_DRAWS}),
    "stepwise-bootstrap": (
        "positive = a + x(psplinerw2,nrknots=5) + r(spatial,map=m)",
        {"family": "gaussian", "method": "stepwise", "CI": "bootstrap", "bootstrapsamples": 3},
    ),
}
_IN_THE_CHECKOUT = """
import json, pickle, warnings
import bayesx
warnings.simplefilter("ignore")
cases, data, regions = pickle.load(open("../given.pickle", "rb"))
for name, (formula, options) in cases.items():
    fit = bayesx.fit(formula, data, maps={"m": regions}, **{"weight": "w"} | options)
    fit.save(f"{name}.bxfit")
    frames = {"summary": fit.summary(), "linpred": fit.predict(data.head(4))}
    frames["linpred"] = frames["linpred"].filter(regex="^linpred[_0-9]*$")
    frames |= {label: fit.effect(label).head(3).select_dtypes("number") for label in fit.effects}
    expected = {key: frame.to_dict("split") for key, frame in frames.items()}
    json.dump({"printed": str(fit), "effects": fit.effects, **expected}, open(f"{name}.json", "w"))
"""


def cases():
    for case in covering_cases():
        formula, needed = statement(case)
        options = ENGINES[case.engine][1] | needed | {"family": case.family}
        yield str(case), (formula, options | _FEW_DRAWS if "iterations" in options else options)
    yield from _FURTHER.items()


def main(checkout, archive):
    with tempfile.TemporaryDirectory() as folder:
        (fits := Path(folder, "fits")).mkdir()
        Path(folder, "given.pickle").write_bytes(pickle.dumps((dict(cases()), data(), regions())))
        settings = os.environ | {"PYTHONPATH": os.path.abspath(checkout)}
        subprocess.run([sys.executable, "-c", _IN_THE_CHECKOUT], cwd=fits, env=settings, check=True)
        with tarfile.open(archive, "w:xz", preset=9) as packed:
            for path in sorted(fits.iterdir()):
                entry = tarfile.TarInfo(path.name)
                entry.size = path.stat().st_size
                packed.addfile(entry, io.BytesIO(path.read_bytes()))


if __name__ == "__main__":
    main(*sys.argv[1:])
