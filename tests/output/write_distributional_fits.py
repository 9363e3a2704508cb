"""Writes a fit of every distributional family, and of mcmcreg's terms, with their results.

    python -m tests.output.write_distributional_fits ARCHIVE.tar.xz

Like write_stored_fits.py, it is never run again for an archive that exists.
"""

import io
import json
import sys
import tarfile
import tempfile
import warnings
from contextlib import chdir
from pathlib import Path

import pytest

import bayesx
from tests import combinations, distributions
from tests.objects.test_mcmcreg import TERMS, matrices

_FEW_DRAWS = "iterations=106 burnin=100 step=1 setseed=1"


def fits():
    table = combinations.data()
    for form in distributions.EVERY:
        with pytest.MonkeyPatch.context() as patch:
            distributions.selected(patch, form)
            sides = *combinations.responses(form), *form.optional_predictors()[:1]
            weight = "weight trials" if form.weights_are == "trials" else ""
            formula = f"{' : '.join(f'{side} = a' for side in sides)} {weight}, {_FEW_DRAWS}"
            link = list(form.links)[-1] if form.links and form.has_information else None
            yield form.__name__, bayesx.fit(formula, table, family=form.name, link=link)

    session = bayesx.Session()
    session.set_data("d", table)
    session.set_data("c", table.groupby("g", observed=True)[["p1"]].mean().reset_index())
    session.set_map("m", combinations.regions())
    matrices(session)
    session.run("mcmcreg b")
    right = {name: f"const + {terms}" for name, terms in TERMS.items() if name != "tensor"}
    right["tensor"] = "x(tensor,designmatdata=Bx,designmatdata2=Bx,penmatdata=K,penmatdata2=K)"
    right["scaledep"] = "const + r(random,hyperprior=scaledep)"
    for name, terms in right.items():
        session.run(f"b.hregress positive = {terms}, {_FEW_DRAWS} predict=light using d")
        yield f"mcmcreg-{name}", session.fit("b")
    session.run(f"b.hregress g = const + p1, family=gaussian_re hlevel=2 {_FEW_DRAWS} using c")
    session.run("b.hregress positive = a + g(hrandom) using d")
    yield "mcmcreg-levels", session.fit("b")


def members(named_fits):
    for name, fit in named_fits:
        fit.save(f"{name}.bxfit")
        predicted = fit.predict(combinations.data().head(4))
        frames = {
            "summary": fit.summary(),
            "linpred": predicted.filter(regex="^(?!.*_pqu)(linpred|mu)"),
        }
        frames |= {
            label: fit.effect(label).head(3).select_dtypes("number") for label in fit.effects
        }
        expected = {key: frame.to_dict("split") for key, frame in frames.items()}
        yield f"{name}.bxfit", Path(f"{name}.bxfit").read_bytes()
        yield (
            f"{name}.json",
            json.dumps({"printed": str(fit), "effects": fit.effects, **expected}).encode(),
        )


def main(archive, named_fits):
    warnings.simplefilter("ignore")
    with (
        tarfile.open(archive, "x:xz", preset=9) as packed,
        tempfile.TemporaryDirectory() as folder,
        chdir(folder),
    ):
        for name, content in members(named_fits):
            entry = tarfile.TarInfo(name)
            entry.size = len(content)
            packed.addfile(entry, io.BytesIO(content))


if __name__ == "__main__":
    main(sys.argv[1], fits())
