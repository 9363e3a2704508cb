"""ess= runs the chains until they suffice, to the draws that an ordinary run would give."""

import numpy as np
import pytest

import bayesx
from bayesx.inference.mcmc import settings
from bayesx.inference.mcmc.checkpoint import Checkpoint
from tests.combinations import data

pytestmark = pytest.mark.filterwarnings("ignore::bayesx.BayesXWarning")


def fitted(**options):
    given = {"family": "poisson", "burnin": 100, "chains": 2, "cores": 1, "setseed": 3}
    return bayesx.fit("count = a + r(random,prior=pc)", data(), **given | options)


def same_draws(first, second):
    for name, draws in first.draws().items():
        np.testing.assert_array_equal(draws, second.draws()[name])


def test_it_stops_once_every_parameter_is_there_and_is_then_an_ordinary_run():
    fit = fitted(ess=100)
    run, every = fit._fit.run, fit.diagnostics(each_parameter=True)
    assert every["rhat"].max() < 1.01 and every[["ess_bulk", "ess_tail"]].min(axis=None) >= 100
    assert 300 < run.iterations < 5000 and not fit.notes, "it takes more than the first round"
    same_draws(fit, fitted(iterations=run.iterations, step=1))
    same_draws(fit, fitted(ess=100, cores=2))


def test_long_chains_thin_themselves(monkeypatch):
    monkeypatch.setattr(settings, "_DRAWS_FOR_R_HAT", 0)
    monkeypatch.setattr(settings, "_DRAWS_FOR_EACH_EFFECTIVE", 1)
    with pytest.warns(bayesx.BayesXWarning, match="ess=500 was not reached"):
        fit = fitted(ess=500, iterations=1900)
    run = fit._fit.run
    assert run.step == 8 and fit.draws()["FixedEffects1"].shape[:2] == (2, 225)
    same_draws(fit, fitted(iterations=run.iterations, step=run.step))


def test_iterations_is_a_ceiling():
    with pytest.warns(bayesx.BayesXWarning, match="ess=5000 was not reached within iterations=400"):
        assert fitted(ess=5000, iterations=400, step=3).draws()["FixedEffects1"].shape[1] == 100


@pytest.mark.parametrize("other", [{"modeonly": True}, {"method": "laplace"}, {"prioronly": True}])
def test_it_is_refused_without_a_chain(other):
    with pytest.raises(bayesx.BayesXError, match="option ess does not apply"):
        bayesx.fit("count = a(linear,sd=1)", data(), family="poisson", ess=10, **other)


def test_a_break_in_a_later_round_changes_nothing(tmp_path, monkeypatch):
    offer, options = Checkpoint.offer, {"ess": 100, "checkpoint": tmp_path / "c"}

    def breaking(self, progress, seed, sweeps, last):
        offer(self, progress, seed, sweeps, last or sweeps == 320)
        if sweeps == 320:
            raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Checkpoint, "offer", breaking)
        fitted(**options)
    resumed = fitted(**options)
    assert any("going on" in note for note in resumed.notes)
    same_draws(resumed, fitted(ess=100))
