import os
import signal
import sys
from pathlib import Path

import pexpect
import pytest
from prompt_toolkit.document import Document

from bayesx.repl.completion import CommandCompleter
from bayesx.repl.highlighting import highlight
from tests.support import ROOT


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("bay|", ["bayesreg"]),
        ("d|", ["d.", "dataset", "drop", "delimiter"]),
        ("b.plots|", ["plotsurf", "plotsurvival"]),
        ("b.out|", ["outfile = "]),
        ("d.generate x = s|", ["share", "sin(", "sqrt("]),
        ("b.regress deaths = sh|", ["share"]),
        ("b.regress deaths = share(se|", ["season"]),
        ("b.regress deaths = share(psplinerw2, nr|", ["nrknots="]),
        ("b.regress deaths = county(spatial,map=|", ["m"]),
        ("b.regress deaths = share(rw1,a=1) + bi|, predict using d", ["births"]),
        ("b.regress deaths = share(rw1,a=1), it|", ["iterations="]),
        ("b.regress deaths = share, family=gau|", ["gaussian"]),
        ("b.regress deaths = share, predict using |", ["d"]),
        ("d.infile using fo|", ["folder/"]),
        ("d.infile using folder/|", ["a.raw"]),
        ("g.plot share rate, outfile=folder/a|", ["a.raw"]),
        ("usefile fol|", ["folder/"]),
        ("logopen, r|", ["replace"]),
        ("help fami|", ["families", "family"]),
        ("drop g|", ["g"]),
        ("% |", []),
        ("x.|", []),
    ],
)
def test_completion(bench, line, expected):
    bench.sids()
    Path("folder").mkdir()
    Path("folder/a.raw").touch()
    document = Document(line.replace("|", ""), line.index("|"))
    completions = CommandCompleter(bench.session.workspace).get_completions(document, None)
    assert [completion.text for completion in completions] == expected


def test_highlighting_keeps_the_text():
    line = 'b.regress y = x(rw1,a=1e-3) if x2 > 1, title="a b" using d % note'
    pieces = highlight(line)
    assert "".join(text for _, text in pieces) == line
    styled = [text for style, text in pieces if style]
    assert styled == ["b.regress", "rw1", "1e-3", "if", "1", '"a b"', "using", "d ", "% note"]


def test_a_conversation_in_a_terminal(tmp_path):
    environment = os.environ | {
        "TERM": "xterm",
        "BAYESX_CACHE": str(tmp_path),
        "PROMPT_TOOLKIT_NO_CPR": "1",
    }

    def start():
        child = pexpect.spawn(
            sys.executable,
            ["-m", "bayesx"],
            cwd=tmp_path,
            env=environment,
            encoding="utf-8",
            timeout=120,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
            dimensions=(40, 200),
        )
        child.expect("bayesx>")
        return child

    child = start()
    child.send(f"dataset d\rd.infile using {ROOT}/examples/data/sids.raw\rbayesreg b\r")
    child.send(
        "b.regress deaths = county(random), family=poisson iterations=9e7 step=1e4 using d\r"
    )
    child.expect(r"sampling.*\d:\d\d:\d\d.* left")
    child.sendintr()
    child.expect("interrupted")
    child.expect("bayesx>")
    child.send("objects\r")
    child.expect("bayesreg +not fitted")
    child.expect("bayesx>")
    child.sendeof()
    child.expect(pexpect.EOF)
    child.close()
    assert child.exitstatus == 0

    child = start()
    child.expect("bayesx>|\\?25h")
    child.send("\x1b[A")
    child.expect("objects")
    child.close(force=True)


def test_the_numbers_of_a_fits_terms_are_completed(bench):
    bench.sids()
    bench.run("remlreg r\nr.regress deaths = share(psplinerw2), family=poisson using d")
    completer = CommandCompleter(bench.session.workspace)
    assert [x.text for x in completer.get_completions(Document("r.plotnonp "), None)] == ["1"]
