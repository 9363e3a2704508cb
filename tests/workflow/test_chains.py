"""Chains, their diagnostics, checkpoints, and where they run."""

import os
import subprocess
import sys
import threading
import time
import warnings
from pathlib import Path

import numpy as np
import pytest
from scipy import signal

from bayesx.base.tasks import cluster
from bayesx.inference.mcmc.chain import Chain
from bayesx.inference.mcmc.checkpoint import Checkpoint
from bayesx.posterior.checks.convergence import convergence
from bayesx.posterior.checks.information import _leave_one_out
from tests.support import program, read

MODEL = "deaths = o(offset) + share(psplinerw2) + county(spatial,map=m), family=poisson"
BRIEF = "iterations=150 burnin=60 step=3 setseed=1"


@pytest.fixture(scope="module")
def arviz():
    with warnings.catch_warnings(action="ignore"):
        return pytest.importorskip("arviz")


def draws(bench, name="b"):
    return np.hstack([group.draws for group in bench[name].results.fit.groups])


@pytest.mark.parametrize("chains", [2, 4])
def test_diagnostics_are_those_of_arviz(arviz, chains):
    rng = np.random.default_rng(chains)
    noise = rng.normal(size=(6, chains, 400))
    series = [
        signal.lfilter([1], [1, -r], x) for r, x in zip((0, 0.9, 0.995, -0.6), noise, strict=False)
    ]
    series += [np.exp(3 * noise[4]) * np.arange(1, chains + 1)[:, None], np.round(noise[5])]
    for ours, x in zip(convergence(np.reshape(series, (6, -1)).T, chains), series, strict=True):
        theirs = arviz.rhat(x), arviz.ess(x), arviz.ess(x, method="tail"), arviz.mcse(x)
        np.testing.assert_allclose(ours, np.ravel([float(np.squeeze(v)) for v in theirs]), 1e-6)


def test_leave_one_out_is_that_of_arviz(arviz):
    terms = -(np.random.default_rng(1).normal(np.arange(6)[:, None] / 2, 0.8, (6, 1000)) ** 2) / 2
    weights, shapes = arviz.psislw(-terms)
    ours = _leave_one_out(terms)
    np.testing.assert_allclose(ours[0], np.log(np.exp(weights + terms).sum(axis=1)), 1e-6)
    np.testing.assert_allclose(ours[1], shapes, 1e-6)


def test_chains_differ_and_do_not_depend_on_the_cores(bench):
    bench.sids()
    bench.run(f"b.regress {MODEL} {BRIEF} using d")
    single = draws(bench)
    assert "R-hat" in bench.run(f"b.regress {MODEL} {BRIEF} chains=3 cores=1 using d")
    serial, table = draws(bench), Path("output/b_diagnostics.raw").read_text().splitlines()
    bench.run(f"b.regress {MODEL} {BRIEF} chains=3 cores=2 using d")
    np.testing.assert_array_equal(draws(bench), serial)
    np.testing.assert_array_equal(serial[:30], single)
    assert len(np.unique(serial[::30, 0])) == 3
    assert table[0].split() == ["parameter", "rhat", "ess_bulk", "ess_tail", "mcse"]
    assert len(table) == 1 + serial.shape[1]


@pytest.mark.parametrize("sweep", [20, 61, 100, 200])
@pytest.mark.parametrize(
    "model",
    [
        f"{MODEL} factorisation=cholmod",
        "rate = share(trw1) + o(psplinerw2,monotone=increasing) + births(lasso), family=gaussian",
        "many = share(psplinerw2) + county(random), family=binomialprobit",
        "deaths = share(rw1,proposal=cp) + county(random,proposal=iwls), family=nbinomial",
        "many = births(baseline,nrknots=6) + share, family=cox",
    ],
)
def test_a_broken_run_goes_on_to_the_same_draws(bench, monkeypatch, model, sweep):
    if "cholmod" in model:
        pytest.importorskip("sksparse.cholmod")
    bench.sids()
    bench.run(f"d.generate many = rate > 2\nb.regress {model} {BRIEF} chains=2 cores=1 using d")
    unbroken, original, count = draws(bench), Chain.sweep, iter(range(1, 10**6))

    def interrupted(chain):
        original(chain)
        if next(count) == sweep:
            raise KeyboardInterrupt

    monkeypatch.setattr(Chain, "sweep", interrupted)
    monkeypatch.setattr(Chain, "advance", lambda chain, most: chain.sweep() or 1)
    monkeypatch.setattr(Checkpoint, "_due", lambda _, sweeps: sweeps == (sweep - 1) % 150)
    statement = f"b.regress {model} {BRIEF} chains=2 cores=1 checkpoint=run.ck using d"
    with pytest.raises(KeyboardInterrupt):
        bench.run(statement)
    assert "going on from" in bench.run(statement)
    np.testing.assert_array_equal(draws(bench), unbroken)
    assert next(count) == 302  # only the interrupted sweep was made twice
    assert not list(Path().glob("run.ck*"))


def test_a_killed_run_goes_on_and_foreign_checkpoints_are_not_unpickled(bench):
    Path("d.raw").write_text("y\n" + "".join(f"{k % 7}\n" for k in range(50)))
    head = "dataset d\nd.infile using d.raw\nbayesreg b\nb.regress y = const, family=poisson "
    script = f"{head} iterations=20000 checkpoint=run.ck checkpointevery=0.05 using d"
    with subprocess.Popen(
        [sys.executable, "-m", "bayesx", "-c", script], stdout=subprocess.PIPE
    ) as run:
        while not Path("run.ck").exists() and run.poll() is None:
            time.sleep(0.01)
        run.kill()
    saved, output = Path("run.ck").read_bytes(), bench.run(script)
    resumed, seed = draws(bench), bench["b"].results.fit.run.seed
    assert "going on from" in output
    Path("run.ck").write_bytes(saved[:-1] + b"x")
    assert "starts again" in bench.run(script.split("\n")[-1])
    np.testing.assert_array_equal(draws(bench), resumed)
    assert bench["b"].results.fit.run.seed == seed
    Path("run.ck").write_text("my notes")
    assert "is no checkpoint" in bench.error(script.split("\n")[-1])
    assert Path("run.ck").read_text() == "my notes"


@pytest.mark.slow
def test_a_cluster_gives_the_local_results_though_a_worker_dies(bench):
    distributed = pytest.importorskip("distributed")
    bench.sids()
    statements = f"""b.regress {MODEL} iterations=2000 burnin=100 step=5 setseed=1 chains=4 using d
        s.regress {MODEL} CI=bootstrap bootstrapsamples=3 setseed=1 using d"""
    bench.run("stepwisereg s\n" + statements.replace("setseed", "cores=1 setseed"))
    local = draws(bench), draws(bench, "s")
    settings = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with distributed.LocalCluster(n_workers=2, silence_logs=50, **settings) as own:
        victim, killed = own.workers[0], []

        def kill():
            while not own.scheduler.workers[victim.worker_address].processing:
                time.sleep(0.01)
            killed.append(os.kill(victim.pid, 9))

        with cluster(own.scheduler_address) as bench.session.workspace.executor:
            threading.Thread(target=kill, daemon=True).start()
            bench.run(statements)
        done = program("--scheduler", own.scheduler_address, "-c", "dataset d")
    assert killed
    assert done.returncode == 0
    np.testing.assert_array_equal(draws(bench), local[0])
    np.testing.assert_array_equal(draws(bench, "s"), local[1])


def test_cross_validation_agrees_with_leave_one_out_and_compare_ranks(bench):
    bench.sids()
    sample = "family=poisson iterations=1100 burnin=100 step=1 setseed=1 using d"
    bench.run(f"bayesreg c\nc.regress deaths = o(offset), {sample}")
    bench.run(f"b.regress deaths = o(offset) + share, {sample}\nb.crossvalidate, folds=5 cores=1")
    best, other = (line.split() for line in bench.run("c.compare b").splitlines()[2:4])
    assert (best[0], other[0]) == ("b", "c")
    assert float(other[5]) == pytest.approx(float(other[1]) - float(best[1]), abs=0.2)
    assert read("output/b_crossvalidation.raw")["elpd"].sum() == pytest.approx(
        float(best[1]), abs=4
    )
    assert float(best[4]) == pytest.approx(-2 * float(best[1]), abs=1)
    bench.run(f"c.regress deaths = o(offset) + county(random), {sample}")
    assert "Pareto k is above" in bench.run("c.compare")
    bench.run(f"c.regress deaths = o(offset) if _n > 1, {sample}")
    assert "different rows" in bench.error("b.compare c")
