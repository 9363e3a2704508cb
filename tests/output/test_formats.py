"""A stored fit of every format, engine, family and type of term opens as it was written."""

import dataclasses
import json
import re
import tarfile
import zipfile
from functools import cache

import numpy as np
import pandas as pd
import pytest

import bayesx
from bayesx.base.stored import STORED
from bayesx.inference.latent.design import Design
from bayesx.inference.reml import iteration
from bayesx.language import parser
from bayesx.model import assembly
from tests.combinations import data
from tests.support import ROOT

pytestmark = pytest.mark.filterwarnings("ignore::bayesx.BayesXWarning")
FOLDER = ROOT / "tests/output"


@cache
def members(version):
    found = {}
    for archive in sorted(FOLDER.glob(f"format{version}/*.tar.xz")):
        with tarfile.open(archive) as packed:
            found |= {entry.name: packed.extractfile(entry).read() for entry in packed}
    return found


FITS = [(v, name[:-6]) for v in (1, 2) for name in members(v) if name.endswith(".bxfit")]


def check(fit, expected):
    """Figures may have been added to the summary since, but none may be lost or changed."""
    added = r"\n\n  priors(\n  .*)*|   with all constants \S+"
    old, new = (re.sub(added, "", x) for x in (expected["printed"], str(fit)))
    assert (new, fit.effects) == (old, expected["effects"])
    found = {"summary": fit.summary(), "linpred": fit.predict(data().head(4))}
    found |= {label: fit.effect(label) for label in fit.effects}
    for key, frame in found.items():
        old = pd.DataFrame(**expected[key])
        new = frame.loc[old.index, old.columns].where(old.notna())
        np.testing.assert_allclose(new, old, 1e-6, 1e-8, err_msg=key)


@pytest.mark.parametrize(("version", "name"), FITS)
def test_it_opens_whole_and_survives_the_present_format(version, name, tmp_path):
    (path := tmp_path / "old.bxfit").write_bytes(members(version)[f"{name}.bxfit"])
    expected = json.loads(members(version)[f"{name}.json"])
    assert json.loads(zipfile.ZipFile(path).read("manifest.json"))["format"] == version
    check(fit := bayesx.load(path), expected)
    fit.save(tmp_path / "new.bxfit")
    check(again := bayesx.load(tmp_path / "new.bxfit"), expected)
    again.write_results(tmp_path / "m")
    assert list(tmp_path.glob("m_*Effects*.res")) or name == "mcmcreg-tensor"  # it has none


def test_the_files_cover_what_format_2_was_written_with():
    """A family or a type of term that is added later needs no old file."""
    for version in (1, 2):
        parts = [name.split("-") for v, name in FITS if v == version]
        assert {each[0] for each in parts} >= {"mcmc", "mode", "reml", "kept", "dropped"}
        assert len({each[1] for each in parts if len(each) == 3}) == 19
        assert len({each[2] for each in parts if len(each) == 3}) == 41


@pytest.mark.parametrize("engine", ["mcmc", "reml", "kept"])
def test_format_2_needs_no_parser_no_builder_and_no_engine(engine, tmp_path, monkeypatch):
    def refuse(*_):
        raise AssertionError("this must not run")

    monkeypatch.setattr(parser, "_parsed", refuse)
    monkeypatch.setattr(assembly.Assembly, "predictor", refuse)
    monkeypatch.setattr(iteration.RemlIteration, "__init__", refuse)
    monkeypatch.setattr(Design, "__init__", refuse)
    name = next(name for _, name in FITS if re.fullmatch(f"{engine}-.*-psplinerw2", name))
    (path := tmp_path / "f.bxfit").write_bytes(members(2)[f"{name}.bxfit"])
    check(bayesx.load(path), json.loads(members(2)[f"{name}.json"]))
    path.write_bytes(members(1)[f"{name}.bxfit"])
    with pytest.raises(AssertionError, match="must not run"):
        bayesx.load(path)


def test_no_stored_name_or_field_is_lost_and_new_fields_have_defaults():
    bayesx.load  # noqa: B018  (it imports every stored class)
    for name, known in json.loads((FOLDER / "format2/schema.json").read_text()).items():
        present = {field.name: field for field in dataclasses.fields(STORED[name])}
        assert present.keys() >= set(known), name
        for added in (present[key] for key in present.keys() - set(known)):
            assert (added.default, added.default_factory) != (dataclasses.MISSING,) * 2, name


def test_an_unconverged_fit_of_format_1_says_so(tmp_path):
    old = FOLDER / "format1/remlreg.bxfit"
    path = rewritten(old, tmp_path / "f.bxfit", b'"trouble": ""', b'"trouble": "it ran off"')
    with pytest.warns(bayesx.BayesXWarning, match="it ran off"):
        assert any("it ran off" in note for note in bayesx.load(path).notes)


def rewritten(source, target, old, new):
    with zipfile.ZipFile(source) as given, zipfile.ZipFile(target, "w") as written:
        for name in given.namelist():
            content = given.read(name)
            written.writestr(name, content.replace(old, new) if name.endswith("json") else content)
    return target


@pytest.mark.usefixtures("extended")
def test_a_file_names_what_this_version_lacks(tmp_path):
    fit = bayesx.fit("y = const", {"y": [1, 2, 4]}, family="exponential", method="reml")
    fit.save(path := tmp_path / "f.bxfit")
    for old, new, message in (
        (b"family exponential", b"family rayleigh", "has no family rayleigh"),
        (b'"objects"', b'"things"', "is damaged"),
        (b'"tuple"', b'"set"', "is whole, but"),
    ):
        with pytest.raises(bayesx.StoredFitError, match=message):
            bayesx.load(rewritten(path, tmp_path / "edited.bxfit", old, new))


def test_a_class_that_is_not_marked_is_refused_before_a_file_is_written(tmp_path, monkeypatch):
    fit = bayesx.fit("a = x(rw1)", data(), family="gaussian", method="reml")
    monkeypatch.delitem(STORED, "groups of values")
    with pytest.raises(bayesx.StoredFitError, match="GroupBasis, which cannot be stored"):
        fit.save(tmp_path / "f.bxfit")
    assert not list(tmp_path.iterdir())
