"""The `help` statement. Every line of it comes from the declarations."""

import textwrap
from collections.abc import Iterable, Iterator, Sequence

from bayesx.base.errors import Word, unknown
from bayesx.base.options import Option, offered
from bayesx.data.functions import FUNCTIONS
from bayesx.language.original import MCMCREG_TERMS
from bayesx.model import terms
from bayesx.model.families import FAMILIES
from bayesx.objects.base import Method
from bayesx.objects.catalogue import OBJECT_TYPES, STATEMENTS
from bayesx.objects.regressions.regression import Regression
from bayesx.output.text.tables import cell

_WIDTH, _WIDEST_NAME = 100, 30
_FORMULAS = """
regress also takes R's formulas, with ~ in place of =, and then has today's defaults:
  y ~ x * f + log(z) + offset(log(n))    linear effects, factors, interactions, expressions
  y ~ s(x, by=f) + te(x, z)              smooths; also k=, bs="cc", period=
  y ~ (1 + x | g) + (1 | a/b)            groups
  y ~ bym2(region) + ar1(time)           any type of term, as a function
  cbind(k, n - k) ~ x                    with family=binomial; Surv(time, event) for family=cox
  y ~ s(x) : sigma ~ s(x)                with mregress
The method statement shows what such a formula stands for.
"""


def _limits(option: Option) -> str:
    bounds = option.allowed.removeprefix(option.kind).strip()
    for sign, words in ((">=", "at least"), ("<=", "at most"), (">", "above"), ("<", "below")):
        bounds = bounds.replace(sign, words)
    return f" It must be {bounds}." if bounds else ""


def _listed(rows: Sequence[tuple[str, str | None]]) -> Iterator[str]:
    """Sets names beside their explanations, which are wrapped. A long name has its own line."""
    indent = 4 + max((len(name) for name, _ in rows if len(name) <= _WIDEST_NAME), default=0)
    for name, text in rows:
        if len(name) > _WIDEST_NAME:
            yield f"  {name}"
        first = f"  {name}" if len(name) <= _WIDEST_NAME else ""
        yield from textwrap.TextWrapper(_WIDTH, first.ljust(indent), " " * indent).wrap(text or "")


def option_rows(options: Iterable[Option]) -> list[tuple[str, str]]:
    rows = []
    for option in offered(options):
        if option.kind in ("flag", "choice"):
            form = option.name if option.kind == "flag" else f"{option.name}={option.allowed}"
            rows.append((form, option.help))
            continue
        value = f"<{option.kind}>" if option.default is None else cell(option.default)
        rows.append((f"{option.name}={value}", option.help + _limits(option)))
    return rows


def _entry(heading: str, text: str, options: Iterable[Option] = ()) -> Iterator[str]:
    yield heading.rstrip()
    yield from textwrap.TextWrapper(_WIDTH, "  ", "  ").wrap(text)
    if rows := option_rows(options):
        yield ""
        yield from _listed(rows)


def _method(kind: str, method: Method) -> Iterator[str]:
    return _entry(f"{kind}.{method.name} {method.usage}", method.help, method.options)


def _overview() -> Iterator[str]:
    yield "Create an object with TYPE NAME, then call NAME.METHOD."
    yield from _listed([(name, kind.__doc__) for name, kind in OBJECT_TYPES.items()])
    yield "\nOther statements:"
    yield from _listed([(f"{k} {s.usage}", s.help) for k, s in STATEMENTS.items()])
    yield "\nMore: help dataset, help regress, help terms, help families, help functions."
    yield "For R's formulas with ~: help formulas."


def topics() -> dict[str, list[str]]:
    pages: dict[str, list[str]] = {}

    def add(name: str, lines: Iterable[str]) -> None:
        pages[name] = [*pages[name], "", *lines] if name in pages else list(lines)

    declared: list[tuple[str, Iterable[Option]]] = []
    for name, kind in OBJECT_TYPES.items():
        rows = [(method.name, method.help) for method in kind.offered_methods()]
        rows += [(f"{option.name} = ...", option.help) for option in offered(kind.attributes)]
        add(name, [*_entry(f"{name} NAME", kind.__doc__ or ""), "", *_listed(rows)])
        declared.append((name, kind.attributes))
        for method in kind.offered_methods():
            add(method.name, _method(name, method))
            add(f"{name}.{method.name}", _method(name, method))
            declared.append((f"{name}.{method.name}", method.options))
    for name, statement in STATEMENTS.items():
        add(name, _entry(f"{name} {statement.usage}", statement.help, statement.options))
    types: dict[str, str] = {}
    for engine in (k for k in OBJECT_TYPES.values() if issubclass(k, Regression)):
        for name, text in engine.dialect.types.items():
            options = engine.dialect.declared(name)
            add(name, _entry(f"{terms.usage(name)}   in {engine.kind}", text, options))
            declared.append((name, options))
            types[name] = f"mcmcreg: {text}" if name in MCMCREG_TERMS else text
    for name, family in FAMILIES.items():
        add(name, _entry(f"family={name}", family.help))
    forms = [("x", "The effect is linear. The intercept is automatic.")]
    forms += [(terms.usage(name), text) for name, text in types.items()]
    add("terms", _listed([*forms, ("z*x(TYPE)", "The effect of z varies with x.")]))
    add("formulas", _FORMULAS.strip().splitlines())
    add("families", _listed([(name, family.help) for name, family in FAMILIES.items()]))
    calls = [(f"{name}({','.join(f.parameters)})", f.help) for name, f in FUNCTIONS.items()]
    operators = "Operators, tightest first: ^   -x   * /   + -   = != < <= > >=   & |"
    constants = "Constants: _n (row), _N (rows), _pi, NA and . (missing); x[_n-1] is a row's value."
    add("functions", [*_listed(calls), "", operators, constants])

    owners: dict[tuple[str, tuple[str, str]], list[str]] = {}
    for owner, own in declared:
        for option in offered(own):
            owners.setdefault((option.name, option_rows([option])[0]), []).append(owner)
    for (name, (form, text)), users in owners.items():
        add(name, _entry(f"{form}   in {', '.join(dict.fromkeys(users))}", text))
    return pages


def help_text(topic: Word | None, kinds: dict[str, str]) -> str:
    """`kinds` gives the type of every object, so that `help b.regress` works."""
    if topic is None:
        return "\n".join(_overview())
    head, dot, rest = ".".join(topic.text.split()).partition(".")
    pages = topics()
    name = kinds.get(head, head) + dot + rest
    if name not in pages:
        raise unknown("help topic", topic, pages)
    return "\n".join(pages[name])
