"""Expressions over the rows of a table.

Arithmetic on a missing value, or with no finite result, is missing. In comparisons a missing
value equals itself and exceeds every number, so as a condition it counts as true.
Texts can be copied and compared, and a date in quotes is its number of days.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from bayesx.base.arrays import Bools, Floats
from bayesx.base.errors import BayesXError, Word, counted, unknown
from bayesx.data.cells import days
from bayesx.data.functions import FUNCTIONS
from bayesx.data.table import Table, recoded


@dataclass(frozen=True)
class Number:
    value: float


@dataclass(frozen=True)
class Text:
    word: Word


@dataclass(frozen=True)
class Variable:
    name: Word


@dataclass(frozen=True)
class Subscript:
    name: Word
    row: Expression


@dataclass(frozen=True)
class Function:
    name: Word
    arguments: tuple[Expression, ...]


@dataclass(frozen=True)
class Negative:
    operand: Expression


@dataclass(frozen=True)
class Chain:
    """Operators of one level, applied from the left."""

    first: Expression
    steps: tuple[tuple[str, Expression], ...]


Expression: TypeAlias = Number | Text | Variable | Subscript | Function | Negative | Chain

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


def text_of(
    node: Expression, table: Table, rng: np.random.Generator
) -> tuple[Floats, tuple[str, ...]] | None:
    """The codes and labels of an expression that is a text."""
    match node:
        case Text(word) if days(word.text) is None and word.text:
            return np.ones(table.rows), (word.text,)
        case Variable(name) | Subscript(name, _) if name.text in table.labels:
            if isinstance(node, Subscript):
                return _shifted(table[name], _value(node.row, table, rng)), table.labels[name.text]
            return table[name], table.labels[name.text]
    return None


def on_one_scale(
    nodes: Sequence[Expression], table: Table, rng: np.random.Generator
) -> tuple[list[Floats], tuple[str, ...]]:
    """Numbers; or, if one is a text, codes for the same labels. A missing value goes with both."""
    texts = [text_of(node, table, rng) for node in nodes]
    labels = tuple(sorted({label for text in texts if text for label in text[1]}))
    values = [
        recoded(*text, labels) if text else evaluate(node, table, rng)
        for node, text in zip(nodes, texts, strict=True)
    ]
    if labels and not all(text or np.isnan(x).all() for text, x in zip(texts, values, strict=True)):
        raise BayesXError(
            "a text and a number do not go together", 'Put texts in "quotes", and numbers without.'
        )
    return values, labels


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
            if word.text and days(word.text) is None:
                cause = f'"{word.text}" is a text, where a number is needed'
                raise BayesXError(cause, "Compare it with a text variable.", word.span)
            return np.full(table.rows, days(word.text), float)
        case Negative(operand):
            return 0.0 - _value(operand, table, rng)
        case Function(name, arguments):
            return _call(name, [_value(a, table, rng) for a in arguments], table.rows, rng)
        case Chain(first, steps):
            if steps[0][0] in _TESTS and steps[0][0] not in "&|":
                sides, _ = on_one_scale([first, steps[0][1]], table, rng)
                result, steps = _apply(steps[0][0], *sides), steps[1:]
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
