"""The parts that add up to a predictor, and the names by which users call them."""

import re
from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

from bayesx.base.errors import BayesXError, Word, listing, unknown
from bayesx.data.cells import variable_names
from bayesx.model.model import Model
from bayesx.model.terms import descriptions
from bayesx.model.terms.term import Term

_SMOOTHS = ("s", "te", "ti", "t2")
_VARIABLE = re.compile(r"`([^`]+)`|(?<![\w.\"'])([^\W\d][\w.]*)(?![\w.]|\s*[(=](?!=))")


class Summand(NamedTuple):
    """One function, linear effect or offset."""

    kind: Literal["function", "column", "offset"]
    equation: int
    position: int
    """That of its term in the predictor."""
    member: int
    """Which of the term's functions or columns it is, or which of the offsets."""
    label: str
    variables: tuple[str, ...]

    def term(self, model: Model) -> Term:
        return model.all_predictors[self.equation].terms[self.position]


def parts_of(model: Model) -> Iterator[Summand]:
    for k, predictor in enumerate(model.all_predictors):
        for j, name in enumerate(predictor.offsets):
            yield Summand("offset", k, 0, j, f"{name}(offset)", (name,))
        for position, term in enumerate(predictor.terms):
            for j, column in enumerate(term.linear_columns):
                yield Summand("column", k, position, j, column.name, column.needs)
            for j, z in enumerate(() if term.linear_columns else term.multipliers):
                variables = (*term.covariates, *z.variables)
                yield Summand("function", k, position, j, term.label_of(j), variables)


def names_in(word: Word) -> list[Word]:
    """Splits a list at the blanks and commas that stand outside brackets and backticks."""
    names, depth = [""], 0
    for piece in re.findall(r"`[^`]*`|category \S+: |\w: |.", word.text):
        depth += (piece == "(") - (piece == ")")
        if depth == 0 and piece in (" ", ","):
            names.append("")
        else:
            names[-1] += piece
    return [Word(name, word.span) for name in names if name]


def _plain(name: str) -> str:
    return variable_names([name.strip("`")], [])[0]


def _variables_in(text: str, model: Model) -> set[str]:
    found = (_plain(quoted or bare) for quoted, bare in _VARIABLE.findall(text))
    return set(model.origins(name for name in found if name in model.table.columns))


def _labels(part: Summand, model: Model) -> list[str]:
    term = part.term(model)
    if part.kind == "offset":
        return [part.label, "offset"]
    if part.kind == "column":
        factor = f"{'*'.join(part.variables)}(factor)"
        is_contrast = term.linear_columns[part.member].contrast is not None
        product = "*".join(part.variables)
        return [part.label, term.label, factor if is_contrast else f"{product}(linear)"]
    category = term.multipliers[part.member].category
    return [part.label, *([category.whole] if category else []), term.type]


def _written_as_in_r(name: str, parts: Sequence[Summand], model: Model) -> list[Summand]:
    """Finds a term by the variables in s(x), (1 | g), offset(log(e)), a:b and their like."""
    left, bar, right = name.replace("||", "|").rpartition("|")
    function, named = name.partition("(")[0], _variables_in(right, model)
    if bar:
        slopes, intercept = _variables_in(left, model), not re.search(r"\b0\b|-\s*1", left)
        return [
            part
            for part in parts
            if part.kind == "function"
            and (term := part.term(model)).domain == "groups"
            and set(model.origins(term.covariates)) == named
            and (
                set(model.origins([z])) <= slopes
                if (z := term.multipliers[part.member].name)
                else intercept
            )
        ]
    found = [part for part in parts if set(model.origins(part.variables)) == named]
    if function == "offset":
        return [part for part in found if part.kind == "offset"]
    if function not in (*_SMOOTHS, *(part.term(model).type for part in parts)):
        columns = [part for part in found if part.kind == "column"]
        exact = [
            x.name for x in model.derived if "".join(x.written.split()) == name.replace(" ", "")
        ]
        return [part for part in columns if not exact or exact[0] in part.variables]
    functions = [part for part in parts if part.kind == "function"]
    found = [part for part in found if part in functions] or [
        part for part in functions if set(model.origins(part.term(model).covariates)) == named
    ]
    stem = "pspline" if function in _SMOOTHS else function
    typed = [part for part in found if part.term(model).type.startswith(stem)]
    return typed or (found if function in _SMOOTHS else [])


def parts_named(model: Model, word: Word) -> list[Summand]:
    """Returns the parts that a name stands for.

    A variable stands for all that depends on it, and a type for all the terms of that type.
    """
    parts, name = list(parts_of(model)), re.sub(r"^`([^`]*)`$", r"\1", word.text)
    for k in range(len(model.predictors)):
        if (prefix := model.label(k, "")) and name.startswith(prefix):
            parts, name = [x for x in parts if x.equation == k], name.removeprefix(prefix)
    variable = _plain(name)
    depending = [x for x in parts if variable in (*x.variables, *model.origins(x.variables))]
    labelled = [part for part in parts if name in _labels(part, model)]
    found = depending or labelled
    if re.search(r"[(|:*]", name):
        found = labelled or _written_as_in_r(name, parts, model) or depending
    if found:
        return found
    if name in descriptions():
        raise BayesXError(f"the model has no {name} term", "Leave it out.", word.span)
    labels = [model.label(x.equation, x.label) for x in parts_of(model)]
    raise unknown("term", Word(name, word.span), labels)


def spelled(model: Model, parts: Sequence[Summand]) -> str:
    return listing(dict.fromkeys(model.label(part.equation, part.label) for part in parts), 8)
