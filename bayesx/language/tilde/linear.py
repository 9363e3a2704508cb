"""Covariates, factors and their interactions, as linear effects.

A factor has a contrast for each category but its first. Where the term without that factor is
not in the model, it has a column for every category. So the columns are those of R's
model.matrix, less any that the earlier ones imply.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import combinations, product
from typing import NamedTuple

import numpy as np

from bayesx.base.errors import BayesXError, Span, Word, counted, listing
from bayesx.base.options import Setting
from bayesx.language.tilde.algebra import Interaction
from bayesx.language.tilde.arithmetic import (
    arguments_of,
    named_arguments,
    polynomials,
    variable_for,
)
from bayesx.language.tilde.syntax import (
    Application,
    Constant,
    Node,
    entries_of,
    function_of,
    unbracketed,
)
from bayesx.language.tilde.variables import FormulaVariables
from bayesx.model.formula import TermSpec
from bayesx.model.terms.linear import MOST_CATEGORIES

FACTOR_FUNCTIONS = ("factor", "as.factor", "C", "relevel")


class Covariate(NamedTuple):
    """One side of a colon."""

    words: tuple[Word, ...]
    """A factor's variable, or the columns of numbers."""
    codes: tuple[float, ...] = ()
    """A factor's categories, with the reference first."""
    is_logical: bool = False
    """Whether it is a factor of 0 and 1, whose contrast is the variable itself."""

    @property
    def name(self) -> str:
        return ("factor " if self.codes else "") + " ".join(word.text for word in self.words)


def without_factor(node: Node) -> Node:
    """Returns g for factor(g), where g serves only to name categories."""
    node = unbracketed(node)
    if isinstance(node, Application) and function_of(node) in FACTOR_FUNCTIONS[:3]:
        named_arguments(node)
        return arguments_of(node, "factor(x)", 1)[0]
    return node


def _label(node: Node) -> Word:
    is_text = isinstance(node, Constant) and isinstance(node.value, str)
    return Word(node.span.text[1:-1] if is_text else node.span.text, node.span)


def _check_levels(levels: list[Word], factor: Word, variables: FormulaVariables) -> None:
    """R would drop the rows of any other category."""
    labels = {variables.label(factor, code) for code in variables.categories(factor)}
    if others := sorted(labels - {level.text for level in levels}):
        cause = f"levels lacks {listing(others, 4)}"
        raise BayesXError(cause, "Name every category, or leave their rows out.", levels[0].span)


def covariate_for(node: Node, variables: FormulaVariables) -> Covariate:
    if isinstance(node, Application) and function_of(node) == "poly":
        return Covariate(tuple(polynomials(node, variables)))
    if not (isinstance(node, Application) and function_of(node) in FACTOR_FUNCTIONS):
        word = variable_for(node, variables)
        if variables.is_logical(word):
            return Covariate((word,), (0.0, 1.0), True)
        codes = variables.categories(word) if variables.is_categorical(word) else []
        return Covariate((word,), tuple(codes))
    named = named_arguments(node, "ref", "reference", "levels")
    inner, *rest = arguments_of(node, 'factor(x), or relevel(x, ref="a")', 1, 1 if named else 2)
    word, reference = variable_for(without_factor(inner), variables), None
    for given in (*named.values(), *rest):
        reference, *others = map(_label, entries_of(given))
        if others or "levels" in named:
            _check_levels([reference, *others], word, variables)
    return Covariate((word,), tuple(variables.categories(word, reference)))


class Piece(NamedTuple):
    """The products of some covariates, of contrasts, and of the indicators of all categories."""

    parts: tuple[Covariate, ...]
    complete: frozenset[str] = frozenset()
    """The names of the factors that have a column for every category."""

    @property
    def names(self) -> frozenset[str]:
        return frozenset(part.name for part in self.parts)


def _merged(pieces: list[Piece]) -> list[Piece]:
    """Contrasts of f beside the same product without f are the indicators of all of f."""
    for short, long in product(pieces, repeat=2):
        extra = long.names - short.names
        if short.names < long.names and len(extra) == 1 and short.complete == long.complete:
            whole = long._replace(complete=long.complete | extra)
            return _merged([whole if x is long else x for x in pieces if x is not short])
    return pieces


@dataclass
class LinearTerms:
    """Turns the terms of one right side into columns, in the order of their degree."""

    variables: FormulaVariables
    has_intercept: bool
    _spanned: set[frozenset[str]] = field(default_factory=set)

    def pieces(self, term: Interaction) -> list[Piece]:
        found = (covariate_for(node, self.variables) for node in term)
        parts = tuple({part.name: part for part in found}.values())
        factors, new = [part.name for part in parts if part.codes], []
        for count in range(len(factors) + 1):
            for chosen in combinations(factors, count):
                piece = Piece(tuple(x for x in parts if not x.codes or x.name in chosen))
                if piece.names not in self._spanned and (piece.parts or not self.has_intercept):
                    self._spanned.add(piece.names)
                    new.append(piece)
        return _merged(new)

    def columns(self, piece: Piece, span: Span) -> list[tuple[Word, ...]]:
        """Returns the variables of each of a piece's columns, with the first changing fastest."""
        sides = [
            self.variables.indicators(x.words[0], x.codes[x.name not in piece.complete :])
            if x.codes and (x.name in piece.complete or not x.is_logical)
            else x.words
            for x in piece.parts
        ]
        if (count := np.prod([float(len(side)) for side in sides])) > MOST_CATEGORIES:
            remedy = "Merge categories, or make it a group term, as in (1 | a:b)."
            raise BayesXError(f"{span.text} has {count:.0f} columns", remedy, span)
        return [column[::-1] for column in product(*reversed(sides))]

    def specs(self, term: Interaction, earlier: list[TermSpec]) -> Iterator[TermSpec]:
        span = span_of(term)
        plain = {spec.label for spec in earlier if spec.type is None}
        for piece in self.pieces(term):
            factors = [part for part in piece.parts if part.codes and not part.is_logical]
            numbers = [word for part in piece.parts if part not in factors for word in part.words]
            has_slope = len(numbers) <= 1 and all(word.text in plain for word in numbers)
            if len(factors) == 1 and not piece.complete and has_slope:
                yield self._factor(numbers, factors[0], span)
                continue
            columns = self.columns(piece, span)
            if sum(bool(part.codes) for part in piece.parts) > 1:
                self._refuse_empty_cells(piece, span)
            yield from (TermSpec(column, span=span) for column in columns)

    def _factor(self, slopes: list[Word], factor: Covariate, span: Span) -> TermSpec:
        (word,) = factor.words
        label = self.variables.label(word, factor.codes[0])
        self.variables.notes.append(f"{word.text} is a factor, with the reference {label}")
        reference = Setting(Word("reference", span), Word(label, span))
        return TermSpec((*slopes, word), Word("factor", span), (reference,), span)

    def _refuse_empty_cells(self, piece: Piece, span: Span) -> None:
        factors, variables = [part for part in piece.parts if part.codes], self.variables
        words = [part.words[0] for part in factors]
        seen = np.unique([variables.table[word][variables.rows] for word in words], axis=1)
        empty = sorted(set(product(*(part.codes for part in factors))) - set(map(tuple, seen.T)))
        if empty:
            cells = (":".join(map(variables.label, words, cell)) for cell in empty)
            what = f"{span.text} has {counted(len(empty), 'empty cell')}: {listing(cells, 4)}"
            names = ", ".join(word.text for word in words)
            remedy = (
                f"Merge categories, or write interaction({names}) for the cells that have rows."
            )
            raise BayesXError(what, remedy, span)


def span_of(term: Interaction) -> Span:
    """Returns the stretch of the formula that holds all of a term's parts."""
    spans = [node.span for node in term]
    return Span(spans[0].source, min(x.start for x in spans), max(x.end for x in spans))
