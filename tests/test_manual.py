"""Every snippet of the manual runs, every link leads somewhere, and the reference is current."""

import ast
import os
import re
import runpy
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support import ROOT, SHARED, needs_shared

PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md"), *ROOT.glob("[em]*/README.md")])
ENTRY_POINTS = "examples/run", "tests/run"
"""They install the project, and the second is what runs this test."""
CHANGES_REGISTRIES = "architecture"
"""The Python of this page runs in processes of its own."""


def text_of(page):
    return page.read_text("utf-8")


def name_of(page):
    return page.relative_to(ROOT).with_suffix("").as_posix().removeprefix("docs/")


def snippets(page):
    return re.findall(r"^```(\w*)\n(.*?)^```", text_of(page), re.DOTALL | re.MULTILINE)


def words(text):
    """Figures vary with the processor and with the clock."""
    return " ".join(re.sub(r"-?\d[\d.]*(e[-+]\d+)?", "", text).split())


def run_in_shell(text):
    lines = [line for line in text.splitlines() if not line.startswith(ENTRY_POINTS)]
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    subprocess.run(["sh", "-ec", "\n".join(lines)], env=os.environ | {"PATH": path}, check=True)


def with_marks(page):
    needs_field_data = any("../shared" in text for _, text in snippets(page))
    marks = [needs_shared] * needs_field_data + [pytest.mark.slow] * ("case-studies" in page.parts)
    return pytest.param(page, id=name_of(page), marks=marks)


@pytest.mark.parametrize("page", [with_marks(page) for page in PAGES if snippets(page)])
def test_snippets_run(page, bench, tmp_path, monkeypatch, capsys, recwarn):
    """A page's examples are one session. A block of text shows output of the block before it."""
    (tmp_path / "shared").symlink_to(SHARED)
    (tmp_path / "clone").mkdir()
    monkeypatch.chdir(tmp_path / "clone")
    Path("examples").symlink_to(ROOT / "examples")
    output, names = "", {}
    for language, text in snippets(page):
        if language == "bayesx":
            output = bench.run(text)
        elif language == "python" and page.stem == CHANGES_REGISTRIES:
            subprocess.run([sys.executable, "-c", text], check=True)
        elif language == "python":
            exec(compile(text, page, "exec"), names)
            output = capsys.readouterr().out + " ".join(str(each.message) for each in recwarn)
        elif language == "text":
            assert all(words(line) in words(output) for line in text.splitlines()), output
        else:
            assert language == "sh"
            run_in_shell(text)
        assert not re.search("effective sample size|not reached|not to be trusted", output), output
        for picture in re.findall(r'savefig\("(.*?)"', text):
            assert Path(picture).stat().st_size > 10_000


@pytest.mark.parametrize("script", sorted(ROOT.glob("examples/field/*.py")), ids=lambda x: x.stem)
def test_a_case_study_shows_its_script(script):
    shown = snippets(ROOT / f"docs/case-studies/{script.stem}.md")[0][1]
    assert shown.strip() == text_of(script).split('"""', 2)[2].strip()


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\(([^)#:]*)#?([^)]*)\)", text_of(page)):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", text_of(target), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_reference_is_current():
    generated = runpy.run_path(ROOT / "docs/reference.py")["reference"]()
    assert generated == {page.name: text_of(page) for page in ROOT.glob("docs/reference/*.md")}


def test_the_list_of_warnings_quotes_the_program():
    trees = (ast.parse(text_of(path)) for path in (ROOT / "bayesx").rglob("*.py"))
    nodes = (node for tree in trees for node in ast.walk(tree))
    texts = "\n".join(str(node.value) for node in nodes if isinstance(node, ast.Constant))
    quoted = re.findall(r"^\| `(.*?)`", text_of(ROOT / "docs/warnings.md"), re.MULTILINE)
    assert len(quoted) > 40
    assert [each for each in quoted if each not in texts] == []


def test_every_cited_work_is_in_the_bibliography():
    listed = text_of(ROOT / "docs/bibliography.md").splitlines()
    prose = " ".join(" ".join(text_of(x).split()) for x in PAGES if x.stem != "bibliography")
    cited = set(re.findall(r"([A-Z][\w-]+)(?: et al\.)? \(?((?:19|20)\d\d)[),;]", prose))
    works = {(name, year) for name, year in cited if name != "Mar"}  # which begins a date
    assert len(works) > 40
    assert [x for x in works if not any(x[0] in line and x[1] in line for line in listed)] == []
