"""Expands the right side of a formula into terms, by the rules of Wilkinson and Rogers (1973)."""

from collections.abc import Iterable
from itertools import product
from typing import TypeAlias

from bayesx.base.errors import BayesXError
from bayesx.base.frozen import frozen
from bayesx.language.tilde.syntax import (
    Brackets,
    Constant,
    Infix,
    Node,
    Prefix,
    is_bar,
    spelling,
)

Interaction: TypeAlias = tuple[Node, ...]
"""The variables, calls or group terms that are joined by colons. A main effect has one."""

_MOST_TERMS = 5000
_ARITHMETIC = "For arithmetic, wrap it in I(), as in I({})."


@frozen
class Expansion:
    terms: tuple[Interaction, ...] = ()
    intercept: bool | None = None
    """It is None where the formula says nothing about the intercept."""

    @property
    def has_intercept(self) -> bool:
        return self.intercept is not False


def key_of(term: Iterable[Node]) -> frozenset[str]:
    return frozenset(map(spelling, term))


def _distinct(terms: Iterable[Interaction]) -> tuple[Interaction, ...]:
    found: dict[frozenset[str], Interaction] = {}
    for term in terms:
        found.setdefault(key_of(term), tuple({spelling(node): node for node in term}.values()))
    return tuple(found.values())


def _crossed(left: Iterable[Interaction], right: Iterable[Interaction]) -> list[Interaction]:
    return [first + second for first, second in product(left, right)]


def expanded(node: Node) -> Expansion:
    """Returns the terms, with main effects first and the highest interactions last."""
    found = _expand(node)
    return Expansion(tuple(sorted(found.terms, key=len)), found.intercept)


def _expand(node: Node) -> Expansion:
    match node:
        case Constant(value) if value in (0, 1):
            return Expansion((), value == 1)
        case Constant(str(text)):
            raise BayesXError("a text is no term", f"For a variable, write `{text}`.", node.span)
        case Constant():
            remedy = "Only 0 and 1 may stand alone. " + _ARITHMETIC.format("2 * x")
            raise BayesXError("a number is no term", remedy, node.span)
        case Brackets(inner) if is_bar(inner):
            return Expansion(((inner,),))
        case Brackets(inner) | Prefix("+", inner):
            return _expand(inner)
        case Prefix("-", inner):
            return _combined(Expansion(), "-", inner)
        case Infix() if is_bar(node):
            remedy = "Write it as in: y ~ x + (1 | group)"
            raise BayesXError("a group term needs brackets", remedy, node.span)
        case Infix(first, steps) if node.operator in "+-*/:^":
            found = _expand(first)
            for operator, operand in steps:
                found = _combined(found, operator, operand)
            return found
    return Expansion(((node,),))


def _combined(left: Expansion, operator: str, node: Node) -> Expansion:
    if operator == "^":
        return _power(left, node)
    right, intercept = _expand(node), left.intercept
    if operator == "-":
        removed = set(map(key_of, right.terms))
        terms = [term for term in left.terms if key_of(term) not in removed]
        intercept = intercept if right.intercept is None else not right.intercept
    elif operator == "+":
        terms = [*left.terms, *right.terms]
        intercept = intercept if right.intercept is None else right.intercept
    elif not (left.terms and right.terms):
        cause = f"{operator} joins terms here, and a number is none"
        raise BayesXError(cause, _ARITHMETIC.format("1 / x"), node.span)
    elif operator == "/":
        outer = tuple(each for term in left.terms for each in term)
        terms = [*left.terms, *_crossed([outer], right.terms)]
    else:
        mains = [*left.terms, *right.terms] if operator == "*" else []
        terms = [*mains, *_crossed(left.terms, right.terms)]
    if len(terms) > _MOST_TERMS:
        cause = f"the formula has more than {_MOST_TERMS} terms"
        raise BayesXError(cause, "Cross fewer variables.", node.span)
    return Expansion(_distinct(terms), intercept)


def _power(base: Expansion, exponent: Node) -> Expansion:
    """R silently reads x^2 as x. That is refused here."""
    order = exponent.value if isinstance(exponent, Constant) else None
    if len(base.terms) < 2 or not (isinstance(order, float) and order.is_integer() and order > 0):
        cause = "^ crosses the terms of a sum, as in (a + b + c)^2, and is no power"
        raise BayesXError(cause, _ARITHMETIC.format("x^2"), exponent.span)
    terms = base.terms
    for _ in range(min(int(order), len(base.terms)) - 1):
        if len(terms) * len(base.terms) > 20 * _MOST_TERMS:
            raise BayesXError("the formula has too many terms", "Lower the order.", exponent.span)
        terms = _distinct([*terms, *_crossed(terms, base.terms)])
    return Expansion(terms, base.intercept)
