"""Parses one statement, or one formula, with grammar/bayesx.lark."""

import functools
import re
import zlib
from dataclasses import replace
from typing import Any

from lark import Lark, Token, UnexpectedInput
from lark.exceptions import VisitError
from lark.visitors import Transformer_NonRecursive, v_args

from bayesx.base.errors import ParseError, Source, Span, Word
from bayesx.base.options import Setting
from bayesx.base.resources import cache_folder, shipped
from bayesx.data import expressions as ex
from bayesx.language.commands import Assign, Call, Command, Create, Directive, Formula
from bayesx.language.tilde import syntax as r
from bayesx.model.formula import Equation, TermSpec

MAX_NESTING = 100

_IN_WORDS = {
    "NAME": "a name",
    "NUMBER": "a number",
    "VALUE": "a value",
    "TERM_VALUE": "a value",
    "REST": "a path or value",
    "EQUAL": "'='",
    "PLUS": "'+'",
    "LPAR": "'('",
    "CLOSE": "')'",
    "RSQB": "']'",
    "COMMA": "','",
    "_WEIGHT": "'weight'",
    "_IF": "'if'",
    "_USING": "'using'",
    "$END": "the end of the statement",
}
TILDE_HINT = "That is how R writes a model. To use R's formulas, write ~ in place of =."
_IN_TILDE = {
    "~": 'Name the parameter that the formula is for, as in "sigma ~ s(x)".',
    ".": "Name the variables, joined by +.",
    "%": "For x %% 7 write x - 7 * floor(x / 7); for %in%, join tests by |, or nest with a/b.",
    "$": "Name the variable alone.",
    "[": "Choose the rows in the data, or with if.",
    "=": "Compare with ==.",
    "*": "Write a power as I(x^2).",
}
"""What to write in a formula with ~, by the sign at which it fails."""
_TYPOGRAPHIC = "\u201c\u201d\u201e\u2018\u2019\u00ab\u00bb"


@functools.cache
def _parser() -> Lark:
    folder = cache_folder()
    grammar = (shipped("grammar") / "bayesx.lark").read_text(encoding="utf-8")
    name = f"grammar-{zlib.crc32(grammar.encode()):08x}"  # installations may share the folder
    cache = str(folder / name) if folder else False
    return Lark(grammar, parser="lalr", start=["start", "model"], cache=cache)


def parse(source: Source) -> Command:
    return _parsed(source, "start")


def parse_formula(source: Source) -> Formula:
    return _parsed(source, "model")


def _parsed(source: Source, rule: str) -> Any:
    _check_characters(source)
    try:
        tree = _parser().parse(source.text, rule)
    except UnexpectedInput as error:
        raise _syntax_error(source, error, rule) from None
    try:
        return _Builder(source).transform(tree)
    except VisitError as error:
        raise error.orig_exc from None


def _check_characters(source: Source) -> None:
    depth = 0
    for found in re.finditer(rf'"[^"]*"|["()\[\]]|(?<![^\s=])[{_TYPOGRAPHIC}]', source.text):
        text, span = found.group(), Span(source, found.start(), found.start() + 1)
        if text == '"':
            raise ParseError("this quote is never closed", 'Add the closing ".', span)
        if text in _TYPOGRAPHIC:
            remedy = 'Word processors put these in. Type a straight " instead.'
            raise ParseError(f"{text} is a typographic quote", remedy, span)
        depth += (text in "([") - (text in ")]")
        if depth > MAX_NESTING:
            remedy = "Compute an inner part with generate first."
            raise ParseError(f"brackets nest deeper than {MAX_NESTING}", remedy, span)


def _syntax_error(source: Source, error: UnexpectedInput, rule: str) -> ParseError:
    token = getattr(error, "token", None)
    at_end = token is not None and token.type == "$END"
    start = len(source.text) if at_end else error.pos_in_stream or 0
    found = re.match(r"\w+|\S|", source.text[start:])
    text = found.group() if found else ""
    accepted = error.interactive_parser.accepts()
    words = dict.fromkeys(word for name, word in _IN_WORDS.items() if name in accepted)
    if "RELATION" in accepted or ("R_RELATION" in accepted and "EQUAL" not in accepted):
        words = {"an operator": None} | {w: None for w in words if w not in ("'+'", "'('")}
    remedy = f"Expected {' or '.join(words)}."
    if rule == "model":
        remedy = remedy.replace("statement", "formula")
    elif text == ";":
        remedy = "Statements end with ';' only after `delimiter = ;`."
    elif text == "=" and source.text[:start].endswith("="):
        remedy = "Compare with a single '='."
    elif start == 0:
        remedy = "A statement starts with an object's name or a command. Type `help` for a list."
    if "~" in source.text and (text in _IN_TILDE) and (text != "~" or "NAME" in accepted):
        remedy = _IN_TILDE[text]
    elif _would_parse_with_tilde(source.text, rule):
        remedy += f" {TILDE_HINT}"
    whole = "formula" if rule == "model" else "statement"
    cause = f"the {whole} ends too early" if at_end else f"unexpected '{text}'"
    return ParseError(cause, remedy, Span(source, start, start + len(text)))


def _would_parse_with_tilde(text: str, rule: str) -> bool:
    changed, count = re.subn(r"^([^=~]*)=", r"\1~", text)
    try:
        return bool(count and _parser().parse(changed, rule))
    except UnexpectedInput:
        return False


def _by_kind(equations: tuple[Any, ...]) -> dict[str, Any]:
    """Returns the fields of a Formula or a Call that hold the equations."""
    if isinstance(equations[0], r.TildeEquation):
        return {"equations": (), "tilde": equations}
    return {"equations": equations}


@v_args(inline=True)
class _Builder(Transformer_NonRecursive[Token, Any]):
    """One method for each rule of the grammar."""

    def __init__(self, source: Source) -> None:
        super().__init__()
        self._source = source

    def __default_token__(self, token: Token) -> Word:
        text, start = token.value.rstrip(), token.start_pos or 0
        span = Span(self._source, start, start + len(text))
        if token.type in ("STRING", "R_STRING") or (token.type == "R_NAME" and text[0] == "`"):
            text = re.sub(r"\s*\n\s*", " ", text[1:-1])
        elif token.type == "VALUE" and len(text) > 1:
            text = text.removesuffix(",")  # a comma between options is forgiven
        return Word(text, span)

    def _all(self, *items: Any) -> tuple[Any, ...]:
        return items

    def _optional(self, item: Any = None) -> Any:
        return item

    names = arguments = options = formula = tilde_formula = one_equation = factors = _all
    weight = condition = source = _optional

    def create(self, kind: Word, name: Word) -> Create:
        return Create(kind, name)

    def assign(self, target: Word, name: Word, value: Word) -> Assign:
        return Assign(target, Setting(name, value))

    def drop(self, keyword: Word, names: tuple[Word, ...]) -> Directive:
        return Directive(keyword, names)

    def output(self, keyword: Word, settings: tuple[Setting, ...], using: Word) -> Directive:
        return Directive(keyword, (), settings, using)

    def _directive(self, keyword: Word, argument: Word | None = None) -> Directive:
        return Directive(keyword, (argument,) if argument else ())

    usefile = delimiter = setseed = help = objects = quit = _directive

    def plain_call(self, target: Word, method: Word, *rest: Any) -> Call:
        return Call(target, method, *rest)

    def value_call(self, target: Word, method: Word, name: Word, value: Any, *rest: Any) -> Call:
        condition, settings, using = rest
        return Call(target, method, (name,), condition, settings, using, value=value)

    def model_call(self, target: Word, method: Word, equations: Any, *rest: Any) -> Call:
        weight, condition, settings, using = rest
        call = Call(target, method, (), condition, settings, using, weight=weight)
        return replace(call, **_by_kind(equations))

    def model(self, equations: Any, *rest: Any) -> Formula:
        return replace(Formula((), *rest), **_by_kind(equations))

    def option(self, name: Word, value: Word | None) -> Setting:
        return Setting(name, value)

    def equation(self, response: Word, *terms: TermSpec) -> Equation:
        return Equation(response, terms)

    def no_intercept(self, equation: Equation, _minus: Word, name: Word) -> Equation:
        if name.text != "const":
            raise ParseError("only const can be taken out of a formula", TILDE_HINT, name.span)
        return replace(equation, has_intercept=False)

    def linear_term(self, variables: tuple[Word, ...]) -> TermSpec:
        return TermSpec(variables, span=_between(variables[0], variables[-1]))

    def typed_term(self, variables: tuple[Word, ...], kind: Word, *rest: Any) -> TermSpec:
        return TermSpec(variables, kind, rest[:-1], _between(variables[0], rest[-1]))

    def chain(self, first: ex.Expression, *rest: Any) -> ex.Expression:
        operators = (operator.text for operator in rest[::2])
        return (
            ex.Operations(first, tuple(zip(operators, rest[1::2], strict=True))) if rest else first
        )

    def sign(self, sign: Word, operand: ex.Expression) -> ex.Expression:
        if sign.text == "+":
            return operand
        return operand.operand if isinstance(operand, ex.Negative) else ex.Negative(operand)

    def number(self, word: Word) -> ex.Expression:
        return ex.Number(float(word.text))

    def text(self, word: Word) -> ex.Expression:
        return ex.Text(word)

    def missing(self) -> ex.Expression:
        return ex.Number(float("nan"))

    def variable(self, name: Word) -> ex.Expression:
        return ex.Variable(name)

    def subscript(self, name: Word, row: ex.Expression) -> ex.Expression:
        return ex.Subscript(name, row)

    def function(self, name: Word, *rest: Any) -> ex.Expression:
        return ex.Function(name, rest[:-1])

    def bracket(self, inner: ex.Expression, _close: Word) -> ex.Expression:
        return inner

    # ---- Formulas with ~ ----

    def tilde_equation(self, left: r.Node, right: r.Node) -> r.TildeEquation:
        return r.TildeEquation(left, right)

    def r_chain(self, first: r.Node, *rest: Any) -> r.Node:
        steps = tuple(zip((sign.text for sign in rest[::2]), rest[1::2], strict=True))
        return r.Infix(first, steps, _stretch(first, rest[-1])) if rest else first

    def r_sign(self, sign: Word, operand: r.Node) -> r.Node:
        return r.Prefix(sign.text, operand, _stretch(sign, operand))

    def r_number(self, word: Word) -> r.Node:
        return r.Constant(float(word.text), _stretch(word, word))

    def r_text(self, word: Word) -> r.Node:
        return r.Constant(word.text, _stretch(word, word))

    def r_name(self, word: Word) -> r.Node:
        return r.Symbol(word.text, _stretch(word, word))

    def r_named(self, name: Word, value: r.Node) -> tuple[Word, r.Node]:
        return name, value

    def r_call(self, function: Word, *rest: Any) -> r.Node:
        named = tuple(each for each in rest[:-1] if isinstance(each, tuple))
        plain = tuple(each for each in rest[:-1] if not isinstance(each, tuple))
        return r.Application(function, plain, named, _stretch(function, rest[-1]))

    def r_bracket(self, opening: Word, inner: r.Node, close: Word) -> r.Node:
        return r.Brackets(inner, _stretch(opening, close))


def _stretch(first: Word | r.Node, last: Word | r.Node) -> Span:
    assert first.span is not None and last.span is not None
    return first.span.to(last.span)


def _between(first: Word, last: Word) -> Span | None:
    return first.span.to(last.span) if first.span and last.span else None
