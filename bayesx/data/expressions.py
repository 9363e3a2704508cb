"""Expressions over the rows of a table.

Arithmetic on a missing value, or with no finite result, is missing. In comparisons a missing
value equals itself and exceeds every number, so as a condition it counts as true.
Texts can be copied and compared, and a date in quotes is its number of days. Ordered categories
are texts beside a text, in their own order, and otherwise their positions.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np

from bayesx.base.arrays import Bools, Floats, distinct_rows
from bayesx.base.errors import BayesXError, Word, counted, unknown
from bayesx.base.frozen import frozen
from bayesx.base.stored import stored
from bayesx.data import dates
from bayesx.data.functions import COMBINE, FUNCTIONS
from bayesx.data.table import Column, Kind, Table, coded, recoded
from bayesx.data.text_format import exact_text, label_of


@stored("number in an expression")
@frozen
class Number:
    value: float


@stored("text in an expression")
@frozen
class Text:
    word: Word


@stored("variable in an expression")
@frozen
class Variable:
    name: Word


@frozen
class Subscript:
    name: Word
    row: Expression


@stored("function in an expression")
@frozen
class Function:
    name: Word
    arguments: tuple[Expression, ...]


@stored("negative in an expression")
@frozen
class Negative:
    operand: Expression


@stored("operations in an expression")
@frozen
class Operations:
    """Operators of one level, applied from the left."""

    first: Expression
    steps: tuple[tuple[str, Expression], ...]


Expression: TypeAlias = Number | Text | Variable | Subscript | Function | Negative | Operations

_ARITHMETIC = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "^": np.power}
_TESTS = {
    "=": np.equal,
    "!=": np.not_equal,
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
    "&": np.logical_and,
    "|": np.logical_or,
}


def evaluate(expression: Expression, table: Table, rng: np.random.Generator) -> Floats:
    with np.errstate(all="ignore"):
        return _value(expression, table, rng)


def expression_text(node: Expression, is_operand: bool = False) -> str:
    """Returns the expression as a statement would have it."""
    match node:
        case Number(value):
            text = exact_text(value)
        case Text(word):
            return f'"{word.text}"'
        case Variable(name):
            return name.text
        case Subscript(name, row):
            return f"{name.text}[{expression_text(row)}]"
        case Function(name, arguments):
            return f"{name.text}({', '.join(map(expression_text, arguments))})"
        case Negative(operand):
            text = f"-{expression_text(operand, True)}"
        case Operations(first, steps):
            rest = (f" {sign} {expression_text(operand, True)}" for sign, operand in steps)
            text = expression_text(first, True) + "".join(rest)
    is_simple = isinstance(node, Number) and not text.startswith("-")
    return f"({text})" if is_operand and not is_simple else text


def _is_combination(node: Expression) -> bool:
    return isinstance(node, Function) and node.name.text == COMBINE and len(node.arguments) == 2


def _combination(first: Column, second: Column) -> Column:
    """Returns a text such as A:3 for each pair of categories."""
    pair = first, second
    example, index = distinct_rows([np.nan_to_num(each.values, nan=np.inf) for each in pair])
    texts = [
        None
        if any(np.isnan(each.values[row]) for each in pair)
        else ":".join(label_of(each.values[row], each.labels) for each in pair)
        for row in example
    ]
    codes, labels = coded(texts)
    if len(labels) < sum(text is not None for text in texts):
        raise BayesXError("two combinations would have one label", "Take : out of the labels.")
    return Column(codes[index], labels)


def _variable_in(node: Expression) -> str:
    """The variable of which the expression is a copy, from the same rows or from others."""
    return node.name.text if isinstance(node, Variable | Subscript) else ""


def _literal_in(node: Expression) -> Word | None:
    return node.word if isinstance(node, Text) and node.word.text else None


def _text_of(node: Expression, table: Table, rng: np.random.Generator) -> Column | None:
    """Returns the codes and labels of an expression that has labels."""
    match node:
        case Text(word) if word.text:
            return Column(np.ones(table.rows), (word.text,))
        case Variable(name) if name.text in table.labels:
            return Column(table[name], table.labels[name.text])
        case Subscript(name, row) if name.text in table.labels:
            return Column(_shifted(table[name], _value(row, table, rng)), table.labels[name.text])
        case Function(_, arguments) if _is_combination(node):
            return _combination(*(on_one_scale([each], table, rng)[0] for each in arguments))
    return None


def _date_in(word: Word) -> float:
    found = {own[word.text] for own in dates.readings([word.text]).values() if own}
    if len(found) != 1:
        cause = f'"{word.text}" is {"an ambiguous" if found else "no"} date'
        raise BayesXError(
            cause, 'Write it like "2021-03-09", or read the variable with text=.', word.span
        )
    return found.pop()


def on_one_scale(
    nodes: Sequence[Expression], table: Table, rng: np.random.Generator
) -> list[Column]:
    """Expressions that are compared or mixed: as dates, ordered categories, texts or numbers.

    A missing value goes with each of them. Only a copy of a variable has that variable's kind.
    """
    variables, literals = list(map(_variable_in, nodes)), list(map(_literal_in, nodes))
    kinds = [table.kinds.get(name) for name in variables]
    has_text = any(map(table.is_text, variables)) or any(map(_is_combination, nodes))
    in_iso = all(dates.days(word.text) is not None for word in literals if word)
    if not has_text and ("date" in kinds or ("ordered" not in kinds and in_iso)):
        return [
            Column(np.full(table.rows, _date_in(word)), (), "date")
            if word
            else Column(evaluate(node, table, rng), (), None if kind == "ordered" else kind)
            for node, word, kind in zip(nodes, literals, kinds, strict=True)
        ]
    texts = [_text_of(node, table, rng) for node in nodes]
    found = [
        text or Column(evaluate(node, table, rng)) for node, text in zip(nodes, texts, strict=True)
    ]
    with_numbers = any(not (each.labels or np.isnan(each.values).all()) for each in found)
    orders = {
        table.labels[name] for name, kind in zip(variables, kinds, strict=True) if kind == "ordered"
    }
    if not (has_text or any(literals)) and (with_numbers or len(orders) > 1):
        return [Column(each.values) for each in found]
    if with_numbers:
        raise BayesXError(
            "a text and a number do not go together", 'Put texts in "quotes", and numbers without.'
        )
    kind: Kind | None = None
    labels = tuple(sorted({label for text in texts if text for label in text.labels}))
    if not has_text and orders:
        kind, labels = "ordered", orders.pop()
        for word in (word for word in literals if word and word.text not in labels):
            raise unknown("category", word, labels)
    return [Column(recoded(each.values, each.labels, labels), labels, kind) for each in found]


def _shifted(column: Floats, rows: Floats) -> Floats:
    position = np.trunc(rows)
    inside = (position >= 1) & (position <= len(column))
    return np.where(inside, column[np.where(inside, position - 1, 0).astype(int)], np.nan)


def rows_where(condition: Expression | None, table: Table, rng: np.random.Generator) -> Bools:
    if condition is None:
        return np.ones(table.rows, bool)
    return evaluate(condition, table, rng) != 0


def _value(node: Expression, table: Table, rng: np.random.Generator) -> Floats:
    match node:
        case Number(value):
            return _finite(np.full(table.rows, value))
        case Variable(Word("_n")):
            return np.arange(1.0, table.rows + 1)
        case Variable(name):
            constant = {"_N": table.rows, "_pi": np.pi, "NA": np.nan}.get(name.text)
            return table.numbers(name) if constant is None else np.full(table.rows, float(constant))
        case Subscript(name, row):
            return _shifted(table.numbers(name), _value(row, table, rng))
        case Text(word):
            if word.text and dates.days(word.text) is None:
                cause = f'"{word.text}" is a text, where a number is needed'
                raise BayesXError(cause, "Compare it with a text variable.", word.span)
            return np.full(table.rows, dates.days(word.text), float)
        case Negative(operand):
            return 0.0 - _value(operand, table, rng)
        case Function(name, arguments):
            return _call(name, [_value(a, table, rng) for a in arguments], table.rows, rng)
        case Operations(first, steps):
            if steps[0][0] in _TESTS and steps[0][0] not in "&|":
                left, right = on_one_scale([first, steps[0][1]], table, rng)
                result, steps = _apply(steps[0][0], left.values, right.values), steps[1:]
            else:
                result = _value(first, table, rng)
            for operator, operand in steps:
                result = _apply(operator, result, _value(operand, table, rng))
            return result


def _finite(values: Floats) -> Floats:
    return np.where(np.isfinite(values), values, np.nan)


def _apply(operator: str, left: Floats, right: Floats) -> Floats:
    if operator in _TESTS:
        sides = (np.nan_to_num(side, nan=np.inf) for side in (left, right))
        return _TESTS[operator](*sides).astype(float)
    result = _ARITHMETIC[operator](left, right)
    return _finite(np.where(np.isnan(left) | np.isnan(right), np.nan, result))


def _call(name: Word, arguments: list[Floats], rows: int, rng: np.random.Generator) -> Floats:
    function = FUNCTIONS.get(name.text)
    if function is None:
        raise unknown("function", name, FUNCTIONS)
    if len(arguments) != len(function.parameters):
        raise BayesXError(
            f"{name.text} takes {counted(len(function.parameters), 'argument')}",
            f"Write {name.text}({','.join(function.parameters)}).",
            name.span,
        )
    return _finite(function.apply(arguments, rows, rng))
