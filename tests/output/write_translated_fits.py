"""Writes fits of formulas with ~, which hold derived variables and a statement, with their results.

    python -m tests.output.write_translated_fits ARCHIVE.tar.xz

Like write_stored_fits.py, it is never run again for an archive that exists.
"""

import sys

import bayesx
from tests import combinations
from tests.output.write_distributional_fits import main

_FEW_DRAWS = {"iterations": 106, "burnin": 100, "step": 1, "setseed": 1, "chains": 1, "ess": 0}
_FORMULAS = {
    "expressions": "log(positive) ~ poly(a, 2) + I(r == 'zone 1') + s(sqrt(x), k=4) + offset(-o)",
    "factors": "positive ~ 0 + g * factor(yes) + (1 | yes:g:v)",
}


def fits():
    for name, formula in _FORMULAS.items():
        yield f"mcmc-{name}", bayesx.fit(formula, combinations.data(), **_FEW_DRAWS)
        yield f"reml-{name}", bayesx.fit(formula, combinations.data(), method="reml")


if __name__ == "__main__":
    main(sys.argv[1], fits())
