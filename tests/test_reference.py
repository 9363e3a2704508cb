"""The results of BayesX 3.0.2, wherever ../shared is present."""

import shlex
import subprocess
import sys

import pytest

from tests.support import SHARED, needs_shared

CASES = """oral_bym rent_walks seatbelts_season zambia zambia_varying counts_negbin credit_logit
    credit_multinomial credit_multiprobit credit_probit forest_cumprobit forest_logit juice_gamma"""


@needs_shared
@pytest.mark.parametrize("case", CASES.split())
def test_results_agree_with_the_original(case):
    program = shlex.join([sys.executable, "-m", "bayesx"])
    command = [sys.executable, SHARED / "tools/compare.py", "--program", program, f"^mcmc_{case}$"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert "1 of 1 cases agree" in done.stdout, done.stdout + done.stderr
