"""Files of format 1, which must never be rewritten; damaged files; and files that go unwritten."""

import json
import re
import tempfile
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import bayesx
from bayesx.output.archive import format1
from tests.support import ROOT, SHORT, heard, read

STORED = ROOT / "tests/output/format1"


@pytest.mark.parametrize("kind", ["bayesreg", "remlreg", "stepwisereg"])
def test_format_1_opens(bench, kind):
    bench.sids()
    bench.run("d.generate zone = floor(_n / 15)")
    bench.run(f"{kind} f\nf.load using {STORED}/{kind}.bxfit\nf.predict if _n < 6 using d")
    expected = json.loads((STORED / "linpred.json").read_text())[kind]
    np.testing.assert_allclose(read("output/f_prediction.raw")["linpred"], expected, 1e-7)


@pytest.mark.parametrize("name", ["reml_gaussian", "reml_lognormal", "selection_without_maps"])
def test_files_open_that_their_own_version_could_not_read(name, tmp_path):
    """The expected values are those of the fit before it was stored."""
    expected = json.loads((STORED / "unopened.json").read_text())
    bayesx.load(STORED / f"{name}.bxfit").save(tmp_path / "again.bxfit")
    for fit in map(bayesx.load, (STORED / f"{name}.bxfit", tmp_path / "again.bxfit")):
        assert fit.summary()["estimate"].to_dict() == pytest.approx(expected[name]["summary"])
        found = fit.predict(expected["rows"])["linpred"]
        np.testing.assert_allclose(found, expected[name]["linpred"], 1e-7)


def test_a_fit_without_labels_says_how_it_reads_ordered_categories():
    new = {"x": [0.5], "size": pd.Categorical(["mid"], ["low", "mid", "high"], ordered=True)}
    fit = bayesx.load(STORED / "reml_gaussian.bxfit")
    found, said = heard(fit.predict, new)
    assert "no labels for size" in said
    assert found["mu"][0] == fit.predict({"x": [0.5], "size": [2]})["mu"][0]


def edited(old, new):
    with (
        zipfile.ZipFile(STORED / "bayesreg.bxfit") as source,
        zipfile.ZipFile("e.bxfit", "w") as to,
    ):
        for name in source.namelist():
            to.writestr(name, source.read(name).replace(old, new))
    return "e.bxfit"


def test_damaged_newer_and_foreign_files_are_refused(bench):
    whole = (STORED / "bayesreg.bxfit").read_bytes()
    bench.run("bayesreg b\nremlreg r")
    for content in (b"", whole[:-50], whole[:400] + b"\xff" * 8 + whole[408:]):
        Path("bad.bxfit").write_bytes(content)
        assert "is damaged" in bench.error("b.load using bad.bxfit")
    for old, new, message in (
        (b'"format": 1', b'"format": 99', "Upgrade bayesx"),
        (b'"statement"', b'"something"', "is damaged"),
        (b"nrknots=6", b"nrknots=7", "otherwise than they were stored"),
    ):
        assert message in bench.error(f"b.load using {edited(old, new)}")
    assert "into a bayesreg" in bench.error(f"r.load using {STORED}/bayesreg.bxfit")
    assert bench["b"].results is None


def test_no_changed_byte_goes_unnoticed_or_raises_anything_else(tmp_path):
    source, path = STORED / "reml_gaussian.bxfit", tmp_path / "bad.bxfit"
    whole, expected = source.read_bytes(), bayesx.load(source).summary()
    for place in range(0, len(whole), 23):
        path.write_bytes(whole[:place] + bytes([whole[place] ^ 0x55]) + whole[place + 1 :])
        try:
            assert bayesx.load(path).summary().equals(expected)
        except bayesx.StoredFitError as error:
            assert "is damaged" in error.cause


def test_an_internal_error_is_no_damage(monkeypatch):
    monkeypatch.delenv("BAYESX_DEBUG")
    monkeypatch.setattr(format1, "fit_at", lambda *_: None.anything)
    with pytest.raises(bayesx.StoredFitError, match=r"is whole.*internal error") as caught:
        bayesx.load(STORED / "remlreg.bxfit")
    assert "damaged" not in str(caught.value)


@pytest.mark.parametrize(
    ("kind", "options"), [("bayesreg", SHORT), ("remlreg", ""), ("stepwisereg", "")]
)
@pytest.mark.parametrize("obstacle", ["a file for a folder", "a full disk"])
def test_a_fit_outlives_its_files(bench, monkeypatch, kind, options, obstacle):
    monkeypatch.setattr(tempfile, "tempdir", str(Path.cwd()))
    if obstacle == "a full disk" and Path("/dev/full").exists():
        Path("lost").mkdir()
        Path("lost/f_scale.res").symlink_to("/dev/full")
    else:
        Path("lost").touch()
    bench.sids()
    statement = f"f.regress rate = share(psplinerw2), family=gaussian {options} using d"
    output = bench.run(f"{kind} f\nf.outfile = lost/f\n{statement}")
    assert "linear effects" in output and "Results are in" not in output
    assert re.search(r"WARNING: the result files are not written.*f\.writeresults", output)
    assert not list(Path().glob("lost/*FixedEffects*")) and not list(Path().glob("lost/.*"))

    rescue = re.search(r"f\.load using \S+", output)[0]
    bench.run(f"f.outfile = again/f\nf.writeresults\ndrop f\n{kind} f\n{rescue}")
    bench.run(f"f.outfile = loaded/f\nf.writeresults\nf.outfile = plain/f\n{statement}")
    for expected in Path("plain").glob("*.r[ea][sw]"):
        assert Path("again", expected.name).read_text() == expected.read_text()
        assert Path("loaded", expected.name).read_text() == expected.read_text()


def test_python_gets_the_fit_and_a_warning(tmp_path):
    (tmp_path / "file").touch()
    data = {"x": [1, 2, 3, 4], "y": [1, 3, 2, 5]}
    fit, said = heard(
        bayesx.fit, "y = x", data, family="gaussian", method="reml", outfile=tmp_path / "file/m"
    )
    assert "write_results" in said
    fit.write_results(tmp_path / "m")
    assert read(tmp_path / "m_FixedEffects.res")["pmode"][1] == pytest.approx(1.1)
