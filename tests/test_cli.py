import os
import shutil
import subprocess
import sys
import zipfile

import pytest

import bayesx
from tests.support import ROOT, SHORT, program

COUNT = "dataset d\nd.set obs = 3\n"


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_version_imports_nothing_heavy():
    done = program("--version", env=os.environ | {"PYTHONPROFILEIMPORTTIME": "1"})
    assert done.stdout == f"bayesx {bayesx.__version__}\n"
    assert "argparse" in done.stderr
    assert "numpy" not in done.stderr


def test_scripts_commands_and_standard_input_share_objects(tmp_path):
    (tmp_path / "a.prg").write_text("delimiter = ;\ndataset d;")
    done = program("a.prg", "-", "-c", "objects", input="d.set obs = 3")
    assert done.returncode == 0
    assert done.stdout.endswith("d  dataset  0 variables and 3 rows\n")
    assert "3 rows" in program(input=COUNT).stdout


def test_an_error_sets_the_status_and_stops_only_on_request():
    done = program("-c", "nonsense x\n" + COUNT)
    assert (done.returncode, done.stderr) == (1, "")
    assert "3 rows" in done.stdout
    done = program("--stop-on-error", "-c", "nonsense x\n" + COUNT)
    assert done.returncode == 1
    assert "3 rows" not in done.stdout


def test_quit_ends_the_run_and_a_missing_script_fails():
    assert program("-c", "quit\nnonsense").returncode == 0
    done = program("absent.prg")
    assert done.returncode == 1
    assert "there is no file absent.prg" in done.stdout


def test_windows_scripts_run_unedited(tmp_path):
    (tmp_path / "in").mkdir()
    (tmp_path / "in/my data.raw").write_text("y x\n1 2\n2 1\n4 5\n3 3\n")
    script = [
        "dataset d",
        r"d.infile using C:\Data\My Data.RAW",
        "bayesreg b",
        r"b.outfile = c:\data\res\b",
    ]
    script.append(f"b.regress y = x, family=gaussian {SHORT} using d")
    (tmp_path / "old.prg").write_bytes("\r\n".join(script).encode())
    assert "--map-path 'C:\\Data=FOLDER'" in program("old.prg").stdout
    done = program("--map-path", r"c:\data=in", "--map-path", r"c:\data\res=out", "old.prg")
    assert done.returncode == 0, done.stdout
    assert (tmp_path / "out/b_FixedEffects1.res").exists()
    assert program("--map-path", "nonsense").returncode == 2


def test_the_wheel_is_pure_and_runs_outside_the_checkout_without_cholmod(tmp_path):
    subprocess.run(
        [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path],
        cwd=ROOT,
        check=True,
    )
    zipfile.ZipFile(next(tmp_path.glob("*-py3-none-any.whl"))).extractall("site")
    (tmp_path / "site/sksparse.py").write_text("raise ImportError")
    shutil.copy(ROOT / "examples/data/sids.raw", ".")
    script = f"""dataset d
        d.infile using sids.raw
        map m
        m.infile using site/bayesx/maps/north_carolina.bnd
        bayesreg b
        b.regress deaths = county(spatial,map=m), family=poisson {SHORT} using d"""
    environment = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
    done = program("-c", script, env=environment)
    assert done.returncode == 0, done.stdout + done.stderr
    assert list(tmp_path.glob("site/bayesx/linalg/__pycache__/*.kernel"))
