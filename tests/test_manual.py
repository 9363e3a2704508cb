"""Every snippet of the manual runs, every link leads somewhere, and the reference is current."""

import os
import re
import runpy
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support import ROOT

PAGES = [*ROOT.glob("*.md"), *ROOT.glob("docs/*.md"), *ROOT.glob("[em]*/README.md")]
ENTRY_POINTS = "examples/run", "tests/run"
"""They install the project, and the second is what runs this test."""


def snippets(page):
    return re.findall(r"^```(\w*)\n(.*?)^```", page.read_text("utf-8"), re.DOTALL | re.MULTILINE)


def words(text):
    """Figures vary with the processor and with the clock."""
    return " ".join(re.sub(r"-?\d[\d.]*(e[-+]\d+)?", "", text).split())


@pytest.mark.parametrize("page", sorted(filter(snippets, PAGES)), ids=lambda page: page.stem)
def test_snippets_run(page, bench):
    """A page's statements are one session. A block of text shows output of the block before it."""
    Path("examples").symlink_to(ROOT / "examples")
    output = ""
    for language, text in snippets(page):
        if language == "bayesx":
            output = bench.run(text)
            assert "effective sample size" not in output
        elif language == "python":
            subprocess.run([sys.executable, "-c", text], check=True)
        elif language == "text":
            assert all(words(line) in words(output) for line in text.splitlines()), output
        else:
            assert language == "sh"
            lines = [line for line in text.splitlines() if not line.startswith(ENTRY_POINTS)]
            path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
            subprocess.run(
                ["sh", "-ec", "\n".join(lines)], env=os.environ | {"PATH": path}, check=True
            )


@pytest.mark.parametrize("page", sorted(PAGES), ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\(([^)#:]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_reference_is_current():
    generated = runpy.run_path(ROOT / "docs/reference.py")["reference"]()
    assert generated == (ROOT / "docs/reference.md").read_text("utf-8")
