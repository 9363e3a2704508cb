import sys
from pathlib import Path

import numpy as np
import pytest

from bayesx.inference.mcmc import chains
from bayesx.linalg.factor import cholmod_installed
from bayesx.output.files.sheet import Sheet
from tests.support import SHORT, read

MODEL = "b.regress deaths = o(offset) + share(psplinerw2) + county(spatial,map=m), family=poisson"


@pytest.fixture(autouse=True)
def sids(bench):
    bench.sids()


def files():
    return {path: path.read_bytes() for path in Path("output").iterdir()}


def test_a_seed_reproduces_a_run(bench):
    def draws(prefix="", option=""):
        bench.run(f"{prefix}\n{MODEL} iterations=200 burnin=100 step=1 {option} using d")
        return bench["b"].results.fit.draws.predictors[0].coefficients.tobytes()

    first = draws()
    printed = bench["b"].results.fit.run.seed
    assert draws() != first
    assert draws(option=f"setseed={printed}") == first
    assert draws("setseed = 3") == draws("setseed = 3") != draws()


def test_missing_rows_and_conditions(bench):
    bench.run("d.replace share = . if _n <= 3\nd.replace births = . if _n = 9")
    output = bench.run(f"b.regress rate = share if period = 0, family=gaussian {SHORT} using d")
    assert "NOTE: 3 rows left out for missing values (share: 3)" in output
    assert "rate: family=gaussian, 97 rows" in output


def test_options_without_effect_say_so(bench):
    output = bench.run(f"{MODEL} noconst aresp=1 nographs {SHORT} using d")
    assert "option noconst has no effect" in output
    assert "option aresp has no effect" in output
    assert not Path("output/b_graphics.prg").exists()


def test_progress_off_a_terminal_is_plain_lines(bench):
    output = bench.run(f"b.iterationsprint = 150\n{MODEL} {SHORT} using d")
    assert [line.split()[1] for line in output.splitlines() if "s left" in line] == ["150", "300"]
    assert "\033" not in output


def test_modeonly_has_no_draws(bench):
    bench.run(f"{MODEL} modeonly predict using d")
    assert not read("output/b_f_share_pspline.res")["pqu97p5"].any()
    assert "leverage" not in read("output/b_predictmean.raw")
    assert "no draws" in bench.error("b.getsample")


@pytest.mark.skipif(not cholmod_installed(), reason="scikit-sparse is absent")
def test_the_factorisations_give_one_mode_and_are_named(bench):
    modes = []
    for method, name in {
        "auto": "compiled Cholesky",
        "band": "band Cholesky",
        "cholmod": "CHOLMOD",
    }.items():
        assert f"factorisation: {name}" in bench.run(
            f"{MODEL} modeonly factorisation={method} using d"
        )
        modes.append(bench["b"].results.fit.draws.predictors[0].coefficients)
    np.testing.assert_allclose(modes[1:], [modes[0]] * 2, atol=1e-8)


def test_an_unwritable_folder_is_found_before_sampling(bench, monkeypatch):
    Path("file").touch()
    monkeypatch.setattr(chains, "continue_chain", lambda *_: sys.exit())
    with pytest.raises(SystemExit):
        bench.run(f"b.outfile = file/b\n{MODEL} using d")
    assert "WARNING: cannot write to file" in bench.stream.getvalue()


@pytest.mark.parametrize("trouble", [OSError(28, "No space left on device"), KeyboardInterrupt()])
def test_trouble_while_writing_leaves_earlier_files(bench, monkeypatch, trouble):
    bench.run(f"{MODEL} {SHORT} using d")
    before, earlier, write = files(), bench["b"].results, Sheet.write

    def failing(self, path):
        write(self, path)
        if "spatial" in path.name:
            raise trouble

    monkeypatch.setattr(Sheet, "write", failing)
    if isinstance(trouble, OSError):
        monkeypatch.setattr("tempfile.tempdir", str(Path.cwd()))
        assert "b.writeresults" in bench.run(f"{MODEL} modeonly using d")
        assert bench["b"].results.fit.run is None
    else:
        with pytest.raises(KeyboardInterrupt):
            bench.run(f"{MODEL} modeonly using d")
        assert bench["b"].results is earlier
    assert files() == before
