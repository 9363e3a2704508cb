"""Expressions over the rows of a table.

Arithmetic on a missing value, or with no finite result, is missing. In comparisons a missing
value equals itself and exceeds every number, so as a condition it counts as true.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from bayesx.base.arrays import Bools, Floats
from bayesx.base.errors import BayesXError, Word, counted, unknown
from bayesx.data.functions import FUNCTIONS
from bayesx.data.table import Table


@dataclass(frozen=True)
class Number:
    value: float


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


Expression: TypeAlias = Number | Variable | Subscript | Function | Negative | Chain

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
            return table[name] if constant is None else np.full(table.rows, float(constant))
        case Subscript(name, row):
            position = np.trunc(_value(row, table, rng))
            inside = (position >= 1) & (position <= table.rows)
            return np.where(
                inside, table[name][np.where(inside, position - 1, 0).astype(int)], np.nan
            )
        case Negative(operand):
            return 0.0 - _value(operand, table, rng)
        case Function(name, arguments):
            return _call(name, [_value(a, table, rng) for a in arguments], table.rows, rng)
        case Chain(first, steps):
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
