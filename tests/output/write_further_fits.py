"""Writes a fit of every term and prior that BayesX lacks, with its results.

    python -m tests.output.write_further_fits ARCHIVE.tar.xz

Like write_stored_fits.py, it is never run again for an archive that exists.
"""

import sys

import bayesx
from tests import combinations
from tests.output.write_distributional_fits import main

_FEW_DRAWS = {"iterations": 106, "burnin": 100, "step": 1, "setseed": 1}
_TERMS = {
    "ar1": "x(ar1,prior=halfcauchy) + z(ar1)",
    "bym2": "r(bym2,map=m)",
    "leroux": "r(leroux,map=m)",
    "spacetime": "v*r(spacetime,map=m) + z*v*r(spacetime,map=m,time=ar1,stationary,space=iid)",
    "matern": "x*v(matern,lonlat,neighbours=4)",
    **{name: text.format("") for name, text in combinations.VARIANTS.items()},
}


def fits():
    given = {"data": combinations.data(), "maps": {"m": combinations.regions()}}
    given["family"] = "gaussian"
    for name, right in _TERMS.items():
        formula, priors = f"positive = {right}", "scaled" if name == "scaled" else None
        yield f"mcmc-{name}", bayesx.fit(formula, priors=priors, **given, **_FEW_DRAWS)
        yield f"reml-{name}", bayesx.fit(formula, priors=priors, method="reml", **given)
    yield (
        "mcmc-prioronly",
        bayesx.fit("positive = r(random,u=1)", prioronly=True, **given, **_FEW_DRAWS),
    )


if __name__ == "__main__":
    main(sys.argv[1], fits())
