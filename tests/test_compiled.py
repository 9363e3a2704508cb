"""The cache of compiled kernels, and their arithmetic."""

import os
import resource
import shutil
import subprocess
import sys
from pathlib import Path

import cloudpickle
import numpy as np
import pytest

from bayesx.base import vectors
from bayesx.model.families import FAMILIES
from bayesx.model.families.densities.passes import Densities
from bayesx.model.families.numerics import forms
from bayesx.model.families.parameters import Weighting
from bayesx.output.files.sheet import Sheet
from tests.support import ROOT, SHORT, program

CALLEE = "from bayesx.base.compiled import kernel\n@kernel\ndef inner():\n    return {}\n"
CALLER = """from bayesx.base.compiled import kernel
from bayesx.callee import inner
@kernel
def outer():
    return inner()
print(outer(), sum(outer.stats.cache_hits.values()))"""


@pytest.fixture
def run(tmp_path):
    """Gives a small package's callee a value. Returns what its caller finds, and its cache hits."""
    package = tmp_path / "bayesx"
    shutil.copytree(ROOT / "bayesx/base", package / "base", ignore=lambda *_: ["__pycache__"])
    (package / "__init__.py").touch()
    (package / "caller.py").write_text(CALLER)

    def run(value, largest_file=resource.RLIM_INFINITY):
        def limit():
            resource.setrlimit(resource.RLIMIT_FSIZE, (largest_file, largest_file))

        (package / "callee.py").write_text(CALLEE.format(value))
        command = [sys.executable, "-B", "-m", "bayesx.caller"]
        return subprocess.check_output(command, cwd=tmp_path, preexec_fn=limit, text=True).split()

    return run


def test_a_kernel_is_cached_until_one_that_it_calls_changes(run):
    assert [run(1), run(1), run(2)] == [["1", "0"], ["1", "1"], ["2", "0"]]


def test_a_save_that_fails_leaves_no_old_kernel_in_use(run):
    assert [run(1), run(2, largest_file=2000), run(2)] == [["1", "0"], ["2", "0"], ["2", "0"]]


def test_spoilt_files_are_cache_misses(run, tmp_path):
    run(1)
    for spoil in (lambda x: b"", lambda x: x[:3000] + bytes(500) + x[3500:]):
        for path in (tmp_path / "bayesx/__pycache__").iterdir():
            path.write_bytes(spoil(path.read_bytes()))
        assert run(1) == ["1", "0"]
    assert run(1) == ["1", "1"]


@pytest.mark.parametrize("spoil", [Path.touch, Path.mkdir])
def test_a_spoilt_cache_of_the_grammar_and_the_key_costs_no_fit(tmp_path, spoil):
    program("-c", "objects", cwd=tmp_path, env=os.environ | {"BAYESX_CACHE": str(tmp_path)})
    (tables := next(tmp_path.glob("grammar*"))).unlink()
    spoil(tables)
    spoil(tmp_path / "checkpoint-key")
    script = f"""dataset d
        d.set obs = 20
        d.generate y = normal()
        bayesreg b
        b.regress y = const, family=gaussian {SHORT} checkpoint=run.ck using d"""
    done = program("-c", script, cwd=tmp_path, env=os.environ | {"BAYESX_CACHE": str(tmp_path)})
    assert (done.returncode, done.stderr) == (0, "")


def test_a_density_that_is_called_by_address_works_in_another_process():
    y = np.array([0.0, 1, 7])
    stated = FAMILIES["negbin"]((), Weighting()).row_density(y, 1.0)
    density = Densities(stated, np.ones(3), [0, 1], np.empty((0, 1))).of(0)
    script = """import pickle, sys
density, eta = pickle.load(sys.stdin.buffer)
print(density.evaluate(eta)[0])"""
    given = cloudpickle.dumps((density, y / 7))
    value = subprocess.check_output([sys.executable, "-c", script], input=given)
    assert float(value) == density.evaluate(y / 7)[0]


def test_the_forms_keep_their_digits_far_into_the_tails():
    one, zero = np.ones(1), np.zeros(1)
    for x in np.r_[np.linspace(-600, 600, 241), np.linspace(-3, 3, 100)]:
        value, score = forms.logistic(zero, one).evaluate(x * one)
        np.testing.assert_allclose(value, -np.logaddexp(0, x), rtol=1e-13)
        np.testing.assert_allclose(score, -1 / (1 + np.exp(-x)), rtol=1e-13)
        value, _ = forms.log_linear(zero, one).evaluate(x * one)
        np.testing.assert_allclose(value, -np.exp(x), rtol=1e-13)
    for form in (forms.logistic(one, one), forms.normal_between(one, zero, one)):
        assert not np.isfinite(form.evaluate(np.nan * one)[0])


def test_long_vectors_have_the_exponentials_and_logarithms_of_numpy():
    x = np.r_[np.linspace(-699, 708, 3001), np.linspace(-1, 1, 3000)]
    np.testing.assert_allclose(vectors.exps(x), np.exp(x), rtol=1e-13)
    np.testing.assert_allclose(vectors.logs(np.exp(x)), x, rtol=1e-15, atol=1e-15)


def test_tables_read_the_same_with_and_without_the_compiler(tmp_path, monkeypatch):
    values = np.random.default_rng(1).normal(size=200) * 10.0 ** np.arange(-100, 100)
    values[:6] = np.nan, np.inf, -np.inf, 0.0, -0.0, 1e-310
    sheet = Sheet.of([("x", np.arange(200) / 8)], [("y", values)], 6, numbered=True)
    sheet.write(tmp_path / "compiled")
    monkeypatch.delitem(sys.modules, "numba")
    monkeypatch.setitem(sys.modules, "bayesx.output.files.number_text", None)
    sheet.write(tmp_path / "interpreted")
    assert (tmp_path / "compiled").read_text() == (tmp_path / "interpreted").read_text()
