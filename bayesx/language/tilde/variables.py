"""The variables of a formula with ~: those of the data, and those that it computes from them."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from bayesx.base.arrays import Bools, Floats
from bayesx.base.errors import BayesXError, DataError, Span, Word, counted, located, unknown
from bayesx.base.names import distinct_names
from bayesx.data import expressions as ex
from bayesx.data.cells import variable_names
from bayesx.data.table import Table
from bayesx.data.text_format import label_of
from bayesx.language.tilde.syntax import Symbol
from bayesx.model.categories import is_categorical
from bayesx.model.derived import Derived
from bayesx.model.terms.linear import MOST_CATEGORIES

_IN_NAMES = {
    "==": "is",
    "!=": "not",
    ">=": "from",
    "<=": "upto",
    ">": "above",
    "<": "below",
    "+": "plus",
    "-": "minus",
    "*": "times",
    "/": "over",
    "^": "pow",
    "&": "and",
    "|": "or",
    "!": "not",
}
_LONGEST_NAME = 50


def _name_for(written: str) -> str:
    """Returns log_income for log(income), and x_pow_2 for I(x^2)."""
    signs = "|".join(map(re.escape, _IN_NAMES))
    text = re.sub(signs, lambda found: f" {_IN_NAMES[found[0]]} ", written)
    text = re.sub(r"\b(I\(|np\.)", " ", text)
    return variable_names([text[:_LONGEST_NAME] + " "], [])[0]


def names_in(node: ex.Expression) -> list[str]:
    match node:
        case ex.Variable(name):
            return [name.text]
        case ex.Function(_, children):
            pass
        case ex.Negative(operand):
            children = (operand,)
        case ex.Operations(first, steps):
            children = (first, *(operand for _, operand in steps))
        case _:
            return []
    return list(dict.fromkeys(name for child in children for name in names_in(child)))


@dataclass
class FormulaVariables:
    table: Table
    """The data, with the derived variables so far."""
    renamed: Mapping[str, str]
    """The name in the table of each column of a data frame."""
    first_categories: Mapping[str, str]
    """The label of the first category, for variables whose table does not know it."""
    logicals: Collection[str]
    """The columns that were truth values."""
    rows: Bools
    """Those that will be fitted."""
    derived: list[Derived] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def name_of(self, text: str) -> str:
        """Returns the name under which a column is in the table, if it is there."""
        if text in self.renamed:
            return self.renamed[text]
        return text if text in self.table.columns else variable_names([text], [])[0]

    def has(self, text: str) -> bool:
        return self.name_of(text) in self.table.columns

    def word(self, symbol: Symbol) -> Word:
        if not self.has(symbol.text):
            known = self.renamed or self.table.columns
            raise unknown("variable", Word(symbol.text, symbol.span), known)
        return Word(self.name_of(symbol.text), symbol.span)

    def fitted(self, word: Word) -> Floats:
        """Returns a numeric variable in the rows that will be fitted."""
        return self.table.numbers(word)[self.rows]

    def is_categorical(self, word: Word) -> bool:
        return is_categorical(word.text, self.table)

    def is_logical(self, word: Word) -> bool:
        """Whether a variable holds truth values, and both of them."""
        made = (each.expression for each in self.derived if each.name == word.text)
        is_test = any(isinstance(x, ex.Operations) and x.steps[-1][0] not in "+-*/^" for x in made)
        return (is_test or word.text in self.logicals) and bool(np.ptp(self.fitted(word)))

    def computed(
        self, expression: ex.Expression, written: str, span: Span | None, code: float | None = None
    ) -> Word:
        """Returns the variable that holds an expression, and derives it if there is none."""
        if isinstance(expression, ex.Variable):
            return Word(expression.name.text, span)
        text = ex.expression_text(expression)
        for each in self.derived:
            if ex.expression_text(each.expression) == text:
                return Word(each.name, span)
        name = _name_for(written)
        while name in self.table.columns:
            name += "_"
        made = Derived(name, written, expression, tuple(names_in(expression)), code)
        with located(span):
            column = made.column(self.table)
        if (lost := np.isnan(column.values) & self.rows).any():
            cause = f"{written} is not finite in row {lost.argmax() + 1}"
            cause += f", nor in {counted(int(lost.sum()) - 1, 'more row')}" * int(lost.sum() > 1)
            raise DataError(cause, "Change the expression, or leave such rows out.", span)
        self.derived.append(made)
        self.table = self.table.with_column(name, *column)
        return Word(name, span)

    def label(self, word: Word, code: float) -> str:
        return label_of(code, self.table.labels.get(word.text, ()))

    def categories(self, word: Word, reference: Word | None = None) -> list[float]:
        """Returns the codes of a factor in the fitted rows, with its reference first."""
        codes = np.unique(self.table[word][self.rows]).tolist()
        if not 2 <= len(codes) <= MOST_CATEGORIES:
            cause = f"a factor has 2 to {MOST_CATEGORIES} categories; {word.text} has {len(codes)}"
            remedy = "Leave it out." if len(codes) < 2 else f"Write (1 | {word.text})."
            raise BayesXError(cause, remedy, word.span)
        if self.table.is_text(word.text):  # as R sorts in most locales
            codes.sort(key=lambda code: self.label(word, code).casefold())
        labels = [self.label(word, code) for code in codes]
        if reference and reference.text not in labels:
            raise unknown("category", reference, labels)
        first = reference.text if reference else self.first_categories.get(word.text)
        if first in labels:
            codes.insert(0, codes.pop(labels.index(first)))
        return codes

    def indicators(self, word: Word, codes: Sequence[float]) -> list[Word]:
        """Returns a variable of 0 and 1 for each of some categories."""
        labels, found = [self.label(word, code) for code in codes], []
        for code, label, name in zip(codes, labels, distinct_names(labels, r"\W+"), strict=True):
            has_labels = word.text in self.table.labels
            value = ex.Text(Word(label)) if has_labels else ex.Number(code)
            test = ex.Operations(ex.Variable(word), (("=", value),))
            found.append(self.computed(test, f"{word.text} {name}", word.span, code))
        return found
