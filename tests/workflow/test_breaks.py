"""Signals, full disks and lost clusters; and the limits of the machine."""

import os
import re
import signal
import subprocess
import sys
import time
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import psutil
import pytest

from bayesx.base import limits, progress
from bayesx.base.errors import BayesXError
from bayesx.base.resources import require_memory
from bayesx.base.tasks import Workers
from tests.support import SHORT, program

DATA = "dataset d\nd.set obs = 50\nd.generate y = floor(_n / 9)\nbayesreg b\n"
FIT = "b.regress y = const, family=poisson {} using d"
ENDLESS = FIT.format(
    "iterations=1000000000 step=1000000 chains=2 cores=2 checkpoint=run.ck checkpointevery=0.1"
)
needs_full_disk = pytest.mark.skipif(not Path("/dev/full").exists(), reason="there is no /dev/full")


def eventually(condition):
    deadline = time.monotonic() + 180
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


@contextmanager
def running(*arguments):
    """The command in the middle of two endless chains, which have both written a checkpoint."""
    written = {path: path.stat().st_mtime_ns for path in Path().glob("run.ck*")}

    def is_new(path):
        return path.exists() and path.stat().st_mtime_ns != written.get(path)

    command = [sys.executable, "-m", "bayesx", *arguments, "-c", DATA + ENDLESS]
    # A job in the background inherits an ignored SIGINT, and would hand it on.
    heed = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)
    with (
        open("out.txt", "w") as output,
        subprocess.Popen(command, stdout=output, preexec_fn=heed) as run,
    ):
        try:
            eventually(lambda: is_new(Path("run.ck")) and is_new(Path("run.ck.2")))
            yield run
        finally:
            run.kill()


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGKILL])
def test_workers_end_with_the_command(bench, number):
    def alive(process):
        try:
            return process.status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    with running() as run:
        workers = psutil.Process(run.pid).children()
        run.send_signal(number)
        assert run.wait() == (143 if number == signal.SIGTERM else -9)
    assert len(workers) >= 2
    eventually(lambda: not any(map(alive, workers)))


@pytest.mark.slow
def test_a_cluster_stops_goes_on_and_is_lost(bench):
    """The workers have a cache folder of their own."""
    distributed = pytest.importorskip("distributed")
    settings = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    settings |= {"env": {"BAYESX_CACHE": str(Path("theirs").absolute())}, "silence_logs": 50}
    with distributed.LocalCluster(n_workers=2, **settings) as own, own.get_client() as client:

        def idle():
            return not any(client.run(lambda dask_worker: len(dask_worker.active_keys)).values())

        for number in (signal.SIGINT, signal.SIGKILL):
            with running("--scheduler", own.scheduler_address) as run:
                assert not idle()
                run.send_signal(number)
                run.wait()
            eventually(idle)
        assert Path("out.txt").read_text().count("going on from") == 2
        with running("--scheduler", own.scheduler_address) as run:
            own.sync(own.scheduler.close)
            assert run.wait() == 1
    assert re.search(
        "ERROR: the cluster was lost.*checkpoint", Path("out.txt").read_text(), re.DOTALL
    )


def test_a_tasks_own_error_is_not_taken_for_a_lost_worker():
    with pytest.raises(ZeroDivisionError):
        list(Workers(cores=2).run(divmod, [(1, 1), (1, 0)]))
    with pytest.raises(BayesXError, match="a worker process died"):
        list(Workers(cores=2).run(os._exit, [(1,), (1,)]))


@pytest.mark.parametrize("cores", [1, 2])
@pytest.mark.parametrize("name", ["file/run.ck", "x" * 250])
def test_a_checkpoint_that_cannot_be_written_is_one_warning(bench, name, cores):
    """The long name leaves no room for that of its draft."""
    Path("file").touch()
    options = f"{SHORT} chains=2 cores={cores} checkpoint={name} checkpointevery=0.05"
    output = bench.run(DATA + FIT.format(options))
    assert output.count("WARNING: a checkpoint failed") == 1
    assert Path("output/b_FixedEffects1.res").exists()


def test_checkpoints_outlast_files_that_are_not_written_and_name_their_obstacle(bench, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(Path.cwd()))
    Path("output").touch()
    statement = FIT.format(f"{SHORT} checkpoint=run.ck")
    bench.run(DATA + statement)
    assert "going on from" in bench.run(statement)
    Path("run.ck").write_bytes(
        Path("run.ck").read_bytes().replace(b'"program": "', b'"program": "0')
    )
    assert "from another version" in bench.run(statement)
    monkeypatch.setenv("BAYESX_CACHE", "elsewhere")
    assert "another cache folder" in bench.run(statement)
    assert program("-c", DATA + statement, env=os.environ | {"TMPDIR": "."}).returncode == 1


@needs_full_disk
def test_a_full_disk_under_the_log_or_the_output_costs_no_fit(bench):
    output = bench.run(f"logopen using /dev/full\n{DATA}{FIT.format(SHORT)}\nlogclose")
    assert output.count("WARNING: cannot write to /dev/full") == 1 and "linear effects" in output
    script = f"{DATA}b.outfile = again\n{FIT.format(SHORT)}"
    with open("/dev/full", "w") as full:
        command = [sys.executable, "-m", "bayesx", "-c", script]
        done = subprocess.run(command, stdout=full, stderr=subprocess.PIPE, text=True)
    assert done.returncode == 1 and Path("again_FixedEffects1.res").exists()
    assert done.stderr == "WARNING: the output is incomplete: No space left on device\n"


@pytest.mark.parametrize("every", [None, 2000])
def test_the_time_left_leaves_out_compiling_and_an_earlier_run(monkeypatch, every):
    """The run goes on from sweep 5000, after 20 s of compiling, at 100 sweeps a second."""
    lines = []
    report = progress.ProgressLines(lines.append, 50_000, every)
    for done in range(5001, 8000):
        monkeypatch.setattr(progress.time, "monotonic", lambda done=done: done / 100 - 30)
        report(done)
    done, left = map(
        int, re.fullmatch(r"  iteration (\d+) of 50000, (\d+) s left", lines[0]).groups()
    )
    assert left == pytest.approx((50_000 - done) / 100, abs=1)


@pytest.mark.parametrize(
    ("membership", "files"),
    [
        (
            "0::/job/step",
            {"job/cpu.max": "250000 100000", "job/step/cpu.max": "max 100000"}
            | {"job/memory.max": "max", "job/step/memory.max": "1000000000"},
        ),
        (
            "4:memory:/docker/abc\n2:cpu,cpuacct:/docker/abc\n1:pids:/",
            {"cpu,cpuacct/cpu.cfs_quota_us": "300000", "cpu,cpuacct/cpu.cfs_period_us": "100000"}
            | {"memory/memory.limit_in_bytes": "1000000000"},
        ),
    ],
)
def test_the_limits_of_a_container_hold(tmp_path, monkeypatch, request, membership, files):
    for name, text in (files | {"membership": membership}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    monkeypatch.setattr(limits, "MEMBERSHIP", tmp_path / "membership")
    monkeypatch.setattr(limits, "GROUPS", tmp_path)
    limits.usable_memory.cache_clear()
    request.addfinalizer(limits.usable_memory.cache_clear)
    for allowed, expected in ((64, 3), (2, 2)):
        monkeypatch.setattr(os, "sched_getaffinity", lambda _, n=allowed: range(n), raising=False)
        assert Workers().local(100) == expected
    require_memory(1e8, "this", "")
    with pytest.raises(BayesXError, match=r"1\.6 GB; there are 1\.0"):
        require_memory(2e8, "this", "")


@needs_full_disk
@pytest.mark.parametrize("ending", ["csv", "xlsx", "dta"])
def test_a_full_disk_is_not_blamed_on_the_format(bench, ending):
    bench.data(x=[1, 2])
    Path(f"t.{ending}").symlink_to("/dev/full")
    assert "make room" in bench.error(f"d.outfile, replace using t.{ending}")
