"""The examples, the studies and the race run."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support import ROOT, SHARED, needs_shared, program

EXAMPLES = [
    pytest.param(path, id=path.stem, marks=[needs_shared] * (path.parent.name == "papers"))
    for path in sorted((ROOT / "examples").rglob("*.prg"))
]


def output_of(script, arguments, folder):
    command = [sys.executable, ROOT / script, *arguments.split()]
    done = subprocess.run(command, capture_output=True, text=True, cwd=folder)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.slow
@pytest.mark.parametrize("script", EXAMPLES)
def test_examples_run_and_leave_plots(script, tmp_path):
    done = program(script, "--map-path", f"c:\\data={SHARED}/data", cwd=tmp_path, timeout=900)
    assert done.returncode == 0, done.stdout
    assert "WARNING" not in done.stdout
    assert list(tmp_path.glob("output/*.png"))


@pytest.mark.parametrize("script", EXAMPLES)
def test_examples_run_briefly(script, bench):
    paths = bench.session.workspace.paths
    paths.mappings, paths.scripts = [("c:\\data", SHARED / "data")], [script]
    text = re.sub(
        r"iterations=\d+( burnin=\d+)? step=\d+",
        "iterations=30 burnin=10 step=1",
        script.read_text(),
    )
    bench.run(text.replace("folds=9", "folds=2 cores=1").replace("week > 128", "week > 80"))
    assert list(Path("output").glob("*.png"))


@pytest.mark.slow
def test_every_case_of_the_studies_runs_briefly(tmp_path):
    tables = output_of("examples/studies.py", "--replicates 2 --sweeps 20 --cores 1", tmp_path)
    rows = [line for line in tables.splitlines() if re.match(r"\| \w", line)]
    assert (tables.count("\n## "), len(rows)) == (6, 54)
    assert "nan" not in tables


@pytest.mark.slow
def test_the_race_scores_two_programs(tmp_path):
    """Here bayesx is its own peer, and with one seed it has one sample size."""
    peer = tmp_path / "peer"
    peer.write_text(f'#!/bin/sh\nexec "{sys.executable}" -m bayesx "$@"\n')
    peer.chmod(0o755)
    table = output_of("benchmarks/race.py", f"--peer {peer} --shorten 50 logit", tmp_path)
    _, name, _, ours, _, theirs, ratio, _ = table.splitlines()[-1].split("|")
    assert "logit" in name
    assert ours == theirs
    assert 1 < float(ours) <= 40
    assert float(ratio) > 0


FIELD = sorted((ROOT / "examples/field").glob("*.py"))


@pytest.mark.parametrize("script", FIELD, ids=lambda path: path.stem)
def test_a_field_analysis_takes_eight_lines(script):
    lines = [line for line in script.read_text().split('"""')[2].splitlines() if line]
    assert len(lines) <= 8 and "draws" not in script.read_text()
