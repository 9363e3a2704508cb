from pathlib import Path

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from bayesx.base.errors import BayesXError, Source
from bayesx.language.parser import parse
from tests.support import SHORT


def test_no_word_is_reserved(bench):
    bench.run("dataset map\nmap.set obs = 30\nsetseed = 1")
    for name in ("weight", "end", "map", "time", "a", "exp", "const", "drop", "iffy"):
        bench.run(f"map.generate {name} = exp(uniform())")
    bench.run("bayesreg drop\nmap.descriptive weight iffy if weight > exp")
    bench.run(
        "drop.regress end = weight + const + exp + a(rw1,a=1) weight weight if time > 0, "
        f"family = gaussian {SHORT} using map"
    )
    assert [c.name for c in bench["drop"].results.fit.model.predictors[0].columns] == [
        "const",
        "weight",
        "const",
        "exp",
    ]


def test_options_and_paths():
    call = parse(
        Source(r'g.plot x y if x > 1, title = "a, b; 5 %" outfile=c:\t\a.ps, replace using d')
    )
    given = [(s.name.text, s.value and s.value.text) for s in call.settings]
    assert given == [("title", "a, b; 5 %"), ("outfile", r"c:\t\a.ps"), ("replace", None)]
    assert parse(Source(r"d.infile using c:\my data\a.raw")).using.text == r"c:\my data\a.raw"
    assert parse(Source('usefile "../a b.prg"')).arguments[0].text == "../a b.prg"
    assert (
        len(
            parse(
                Source("b.mregress y = x : z = x + t(baseline), family=multistate using d")
            ).equations
        )
        == 2
    )


def test_delimiters_and_comments(bench):
    bench.run("% a comment\n delimiter = ;\ndataset d; d.set\n% between\n obs = 2 % why; not\n;")
    bench.run("delimiter = return; d.generate x = _n\nd.generate y = x % twice\n\n")
    assert bench.column("y").tolist() == [1, 2]
    assert "no closing ';'" in bench.error("delimiter = ;\nd.drop x")
    assert "x" in bench["d"].table.columns


def test_an_error_shows_file_line_caret_and_the_nearest_name(bench):
    bench.data(income=[1])
    assert bench.error("delimiter = ;\n\nd.generate x =\n  2 * incmoe;").splitlines() == [
        "ERROR: unknown variable 'incmoe'",
        "  test.prg, line 4:",
        "      2 * incmoe",
        "          ^^^^^^",
        "  Did you mean income?",
    ]


@pytest.mark.parametrize(
    ("statement", "message"),
    [
        ("datset e", "Did you mean dataset?"),
        ("usefil a.prg", "Did you mean usefile?"),
        ("dataset d", "exists already"),
        ("dag r", "dag is not supported"),
        ("dag r", "dag is not supported"),
        ("dd.describe", "Did you mean d?"),
        ("d describe x", "d lacks a method"),
        ("d.genrate y = 1", "Did you mean generate?"),
        ("b.regres y = x using d", "Did you mean regress?"),
        ("b.regress y = x", "needs `using`"),
        ("b.regress y = x using b", "b is a bayesreg, not a dataset"),
        ("b.regress y = x(rw1 using d", "Expected ')' or ','"),
        ("b.regress y = x + , family=poisson using d", "Expected a name"),
        ("b.outfil = x", "Did you mean outfile?"),
        ("b.getsample", "holds no model"),
        ("d.generate y = (x", "ends too early"),
        ("d.generate y = x if x > 0", "takes no if"),
        ("d.drop if x == 1", "single '='"),
        ("d.describe;", "delimiter = ;"),
        ("b.autocor maxlag", "comma before the options"),
        ('d.outfile using "f', "never closed"),
        ("d.outfile using \u201cf\u201d", "typographic quote"),
        ("d.generate y = " + "(" * 101 + "1" + ")" * 101, "deeper than 100"),
        ("setseed = x", "setseed cannot be 'x'"),
        ("delimiter = !", "unknown delimiter"),
        ("drop d e", "unknown object 'e'"),
        ("logclose", "no log is open"),
        ("help regres", "Did you mean regress?"),
    ],
)
def test_errors(bench, statement, message):
    bench.data(x=[1])
    assert message in bench.error(f"bayesreg b\n{statement}")
    assert list(bench["d"].table.columns) == ["x"]


WORDS = [
    "d",
    ".",
    "d.generate",
    "b.regress",
    "x",
    "=",
    "(",
    ")",
    "[",
    "]",
    ",",
    "if",
    "using",
    "weight",
]
WORDS += ["+", "-", "*", "^", "1", '"', "drop", "\n", ":", "delimiter", "$", "logopen", " "]


@settings(
    max_examples=500, deadline=None, derandomize=True, suppress_health_check=list(HealthCheck)
)
@given(st.lists(st.sampled_from(WORDS), min_size=1, max_size=12), st.sampled_from(["", " "]))
def test_any_text_parses_or_gives_an_error_with_a_place(words, gap):
    try:
        parse(Source(gap.join(words)))
    except BayesXError as error:
        assert "^" in str(error).splitlines()[-2]


def test_usefile_nests_looks_beside_the_script_and_goes_on_after_errors(bench):
    Path("sub").mkdir()
    Path("sub/a.prg").write_text("dataset d\nusefile b.prg\nd.infile using x.raw")
    Path("sub/b.prg").write_text("\nusefile a.prg")
    Path("sub/x.raw").write_text("beside\n1")
    assert "in a circle" in (error := bench.error("usefile sub/a.prg"))
    assert "b.prg, line 2" in error
    assert list(bench["d"].table.columns) == ["beside"]
    Path("x.raw").write_text("here\n1")
    bench.attempt("drop d\nusefile sub/a.prg")
    assert list(bench["d"].table.columns) == ["here"]


def test_logs_append_unless_replaced(bench):
    bench.run("logopen using logs/a.txt\ndataset d\nlogclose\nmap m")
    assert "is open" in bench.error("logopen using logs/a.txt\nlogopen using b.txt\nlogclose")
    log = Path("logs/a.txt").read_text()
    assert log.startswith("> dataset d\n> logclose\n> logopen using b.txt\nERROR:")
    bench.run("logopen, replace using logs/a.txt\nlogclose")
    assert Path("logs/a.txt").read_text() == "> logclose\n"


def test_saveoutput(bench):
    bench.run("dataset gr\u00f6\u00dfe\nsaveoutput, type=txt using o.txt")
    assert Path("o.txt").read_text().startswith("> dataset gr\u00f6\u00dfe\n")
    assert "replace" in bench.error("saveoutput using o.txt")
    bench.run("saveoutput, replace type=rtf using o.txt")
    assert "gr\\u246?\\u223?e\\par" in Path("o.txt").read_text()


def test_help_comes_from_the_declarations(bench):
    assert "iterations=52000" in bench.run("bayesreg b\nhelp b.regress")
    assert "nrknots=20" in bench.run("help psplinerw2")
    assert "psplinerw1, psplinerw2" in bench.run("help nrknots")
    assert "usefile PATH" in bench.run("help")
    assert "cumulnorm(x)" in bench.run("help functions")


@pytest.mark.parametrize(
    ("topic", "offered", "left_out"),
    [
        ("stepwisereg.regress", ["reference="], ["begin=", "distopt=", "quantile=", "priors="]),
        ("remlreg.regress", ["naindicator=", "leftint="], ["quantile="]),
        ("bayesreg.regress", ["quantile="], ["naindicator="]),
        ("remlreg", ["survival"], [" loo ", "iterationsprint"]),
        ("stepwisereg", ["predict"], ["survival"]),
        ("terms", ["x*z(pspline2dimrw1)", "t*r(spacetime,map=m)"], [" x(pspline2dimrw1)"]),
    ],
)
def test_help_offers_only_what_an_object_can_use(bench, topic, offered, left_out):
    text = bench.run(f"help {topic}")
    assert [each for each in offered + left_out if each in text] == offered


def test_an_option_that_is_not_offered_is_still_read(bench):
    bench.sids()
    text = "stepwisereg s\ns.regress deaths = share, family=poisson distopt=poig using d"
    assert "option distopt has no effect" in bench.run(text)
