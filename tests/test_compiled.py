"""The cache of compiled kernels, and their arithmetic."""

import os
import shutil
import subprocess
import sys

import numpy as np

from bayesx.model.families import forms
from bayesx.results.sheet import Sheet
from tests.support import ROOT

CALLEE = "from bayesx.base.compiled import kernel\n@kernel\ndef inner():\n    return {}\n"
CALLER = """from bayesx.base.compiled import kernel
from bayesx.callee import inner
@kernel
def outer():
    return inner()
print(outer(), sum(outer.stats.cache_hits.values()))"""


def test_a_kernel_is_cached_until_one_that_it_calls_changes(tmp_path):
    package = tmp_path / "bayesx"
    shutil.copytree(ROOT / "bayesx/base", package / "base", ignore=lambda *_: ["__pycache__"])
    (package / "__init__.py").touch()
    (package / "caller.py").write_text(CALLER)

    def run(value):
        (package / "callee.py").write_text(CALLEE.format(value))
        command, environment = [sys.executable, "-B", "-m", "bayesx.caller"], os.environ
        return subprocess.check_output(command, cwd=tmp_path, env=environment, text=True).split()

    assert [run(1), run(1), run(2)] == [["1", "0"], ["1", "1"], ["2", "0"]]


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


def test_tables_read_the_same_with_and_without_the_compiler(tmp_path, monkeypatch):
    values = np.random.default_rng(1).normal(size=200) * 10.0 ** np.arange(-100, 100)
    values[:6] = np.nan, np.inf, -np.inf, 0.0, -0.0, 1e-310
    sheet = Sheet.of([("x", np.arange(200) / 8)], [("y", values)], 6, numbered=True)
    sheet.write(tmp_path / "compiled")
    monkeypatch.delitem(sys.modules, "numba")
    monkeypatch.setitem(sys.modules, "bayesx.results.number_text", None)
    sheet.write(tmp_path / "interpreted")
    assert (tmp_path / "compiled").read_text() == (tmp_path / "interpreted").read_text()
