"""R's arithmetic in a formula, as expressions of the command language.

What R takes from a whole column, such as the mean in scale(x), becomes a number. New rows are
then transformed just as the fitted ones were.
"""

import math
from collections.abc import Callable
from functools import reduce

import numpy as np

from bayesx.base.arrays import Floats
from bayesx.base.errors import BayesXError, Word, counted, located, suggestion
from bayesx.data import expressions as ex
from bayesx.data.functions import COMBINE
from bayesx.language.tilde.nearest import nearest_function
from bayesx.language.tilde.syntax import (
    Application,
    Brackets,
    Constant,
    Infix,
    Node,
    Prefix,
    Symbol,
    spelling,
)
from bayesx.language.tilde.variables import FormulaVariables
from bayesx.model import terms

TRUTHS = {"TRUE": True, "T": True, "True": True, "FALSE": False, "F": False, "False": False}
_CONSTANTS = {"pi": math.pi, "np.pi": math.pi} | TRUTHS
_OPERATORS = {"==": "=", "&&": "&", "||": "|"}
_SAME = "abs cos sin exp log log10 sqrt floor year month dayofyear weekday"
_STATISTICS: dict[str, Callable[[Floats], float]] = {
    "mean": np.mean,
    "median": np.median,
    "min": np.min,
    "max": np.max,
    "sd": lambda x: x.std(ddof=1),
}
_HIGHEST_DEGREE = 10


def joined(first: ex.Expression | float, sign: str, second: ex.Expression | float) -> ex.Expression:
    left, right = (
        ex.Number(float(x)) if isinstance(x, int | float) else x for x in (first, second)
    )
    return ex.Operations(left, ((sign, right),))


def _called(name: str, *arguments: ex.Expression) -> ex.Expression:
    return ex.Function(Word(name), arguments)


def _chosen(test: ex.Expression, yes: ex.Expression, no: ex.Expression) -> ex.Expression:
    holds, fails = joined(test, "!=", 0), joined(test, "=", 0)
    return joined(joined(holds, "*", yes), "+", joined(fails, "*", no))


def combination(*factors: ex.Expression) -> ex.Expression:
    """Returns the text that names each row's combination of categories."""
    return reduce(lambda first, second: _called(COMBINE, first, second), factors)


_REWRITTEN: dict[tuple[str, int], Callable[..., ex.Expression]] = {
    ("I", 1): lambda x: x,
    ("as.Date", 1): lambda x: x,
    ("as.numeric", 1): lambda x: joined(x, "+", 0),
    ("log", 2): lambda x, base: joined(_called("log", x), "/", _called("log", base)),
    ("log2", 1): lambda x: joined(_called("log", x), "/", math.log(2)),
    ("log1p", 1): lambda x: _called("log", joined(1, "+", x)),
    ("qlogis", 1): lambda x: _called("log", joined(x, "/", joined(1, "-", x))),
    ("ifelse", 3): _chosen,
    ("pmin", 2): lambda x, y: _chosen(joined(x, "<", y), x, y),
    ("pmax", 2): lambda x, y: _chosen(joined(x, ">", y), x, y),
    **{("interaction", count): combination for count in (2, 3, 4)},
}
FUNCTION_NAMES = (*_SAME.split(), *(name for name, _ in _REWRITTEN), *_STATISTICS, "scale")


def named_arguments(call: Application, *allowed: str) -> dict[str, Node]:
    """Returns the named arguments of a call, and refuses any other than those allowed."""
    found: dict[str, Node] = {}
    for name, value in call.named:
        if name.text not in allowed:
            remedy = suggestion(name.text, allowed) if allowed else "Leave the name out."
            cause = f"{call.function.text}() takes no argument {name.text}"
            raise BayesXError(cause, remedy, name.span)
        if found.setdefault(name.text, value) is not value:
            raise BayesXError(f"{name.text} is given twice", "Keep one of them.", name.span)
    return found


def arguments_of(call: Application, usage: str, *counts: int) -> tuple[Node, ...]:
    if len(call.arguments) not in counts:
        cause = f"{call.function.text}() cannot take {counted(len(call.arguments), 'argument')}"
        raise BayesXError(cause, f"Write {usage}.", call.span)
    return call.arguments


def truth_of(node: Node | None, default: bool) -> bool:
    if node is not None and spelling(node) not in TRUTHS:
        raise BayesXError(f"{node.span.text} is no truth value", "Write TRUE or FALSE.", node.span)
    return default if node is None else TRUTHS[spelling(node)]


def whole_number(node: Node, name: str, low: int, high: int) -> int:
    value = node.value if isinstance(node, Constant) else None
    if not (isinstance(value, float) and value.is_integer() and low <= value <= high):
        remedy = f"Give a whole number from {low} to {high}."
        raise BayesXError(f"{name} cannot be {node.span.text}", remedy, node.span)
    return int(value)


def variable_for(node: Node, variables: FormulaVariables) -> Word:
    """Returns the variable that a node names, or that holds its value."""
    return variables.computed(expression_for(node, variables), node.span.text, node.span)


def expression_for(node: Node, variables: FormulaVariables) -> ex.Expression:
    match node:
        case Constant(value):
            return ex.Text(Word(value, node.span)) if isinstance(value, str) else ex.Number(value)
        case Symbol(text) if text in _CONSTANTS and not variables.has(text):
            return ex.Number(float(_CONSTANTS[text]))
        case Symbol():
            return ex.Variable(variables.word(node))
        case Brackets(inner) | Prefix("+", inner):
            return expression_for(inner, variables)
        case Prefix(operator, inner):
            return joined(0, "-" if operator == "-" else "=", expression_for(inner, variables))
        case Infix(first, steps) if node.operator != ":":
            rest = ((_OPERATORS.get(sign, sign), expression_for(x, variables)) for sign, x in steps)
            return ex.Operations(expression_for(first, variables), tuple(rest))
        case Application():
            return _function(node, variables)
    remedy = "For a product write a * b; for a combination of factors, interaction(a, b)."
    raise BayesXError("a colon has no meaning inside a function", remedy, node.span)


def _values(node: Node, variables: FormulaVariables) -> tuple[ex.Expression, Floats]:
    """Returns an expression, and its values in all rows that have one."""
    expression = expression_for(node, variables)
    with located(node.span):
        values = ex.evaluate(expression, variables.table, np.random.default_rng(0))
    if len(values := values[~np.isnan(values)]) < 2:
        raise BayesXError(f"{node.span.text} has too few values", "Check the data.", node.span)
    return expression, values


def _function(call: Application, variables: FormulaVariables) -> ex.Expression:
    name = call.function.text.removeprefix("np.")
    if name not in FUNCTION_NAMES:
        raise _unknown_function(call, variables)
    if name == "scale":
        return _scaled(call, variables)
    if name in _STATISTICS:
        named_arguments(call, "na.rm")
        (argument,) = arguments_of(call, f"{name}(x)", 1)
        return ex.Number(float(_STATISTICS[name](_values(argument, variables)[1])))
    named_arguments(call)
    arguments = [expression_for(each, variables) for each in call.arguments]
    if rewritten := _REWRITTEN.get((name, len(arguments))):
        return rewritten(*arguments)
    usual = next((count for each, count in _REWRITTEN if each == name != "log"), 1)
    arguments_of(call, f"{name}({', '.join('xyz'[:usual])})", usual)
    return _called(name, *arguments)


def _unknown_function(call: Application, variables: FormulaVariables) -> BayesXError:
    name, types = call.function.text, terms.descriptions()
    whole_terms = ("s", "te", "ti", "t2", "poly", "factor", "offset", *types)
    first = spelling(call.arguments[0]) if call.arguments else ""
    if first in types and not variables.has(first):
        cause = f"{call.span.text} is how a formula with = writes a term"
        return BayesXError(cause, f"With ~, write {first}({name}).", call.span)
    if name in whole_terms:
        remedy = "Let it stand on the right side, joined to the others by +."
        return BayesXError(f"{name}() is a term, and no value", remedy, call.span)
    remedy = nearest_function(name) or suggestion(name, (*whole_terms[:7], *FUNCTION_NAMES, *types))
    return BayesXError(f"there is no function {name}()", remedy, call.function.span)


def _standardised(x: ex.Expression, centre: float, spread: float, call: Node) -> ex.Expression:
    if spread == 0:
        raise BayesXError(f"{call.span.text} is of a constant", "Leave it out.", call.span)
    return joined(joined(x, "-", centre), "/", spread)


def _scaled(call: Application, variables: FormulaVariables) -> ex.Expression:
    named = named_arguments(call, "center", "scale")
    x, values = _values(arguments_of(call, "scale(x)", 1)[0], variables)
    centre = float(values.mean()) if truth_of(named.get("center"), True) else 0.0
    spread = math.sqrt(((values - centre) ** 2).sum() / (len(values) - 1))
    return _standardised(x, centre, spread if truth_of(named.get("scale"), True) else 1.0, call)


def polynomials(call: Application, variables: FormulaVariables) -> list[Word]:
    """Returns the columns of poly(): powers, or polynomials that are orthonormal in the data."""
    named = named_arguments(call, "degree", "raw")
    argument, *rest = arguments_of(call, "poly(x, 2)", 1 if "degree" in named else 2)
    degree = whole_number(named.get("degree") or rest[0], "the degree", 1, _HIGHEST_DEGREE)
    (x, values), text = _values(argument, variables), argument.span.text
    orders = range(1, degree + 1)
    if truth_of(named.get("raw"), False):
        powers = (joined(x, "^", k) if k > 1 else x for k in orders)
        return [variables.computed(p, f"{text}^{k}", call.span) for k, p in enumerate(powers, 1)]
    if len(np.unique(values)) <= degree:
        cause = f"{text} has too few distinct values for the degree {degree}"
        raise BayesXError(cause, "Lower the degree.", call.span)
    centre, spread = float(values.mean()), float(values.std())
    z = _standardised(x, centre, spread, call)
    root = np.linalg.qr(np.vander((values - centre) / spread, degree + 1, increasing=True), "r")
    coefficients, columns = np.linalg.inv(root) * np.sign(np.diag(root)), []
    for k in orders:
        polynomial: ex.Expression = ex.Number(float(coefficients[k, k]))
        for j in reversed(range(k)):
            polynomial = joined(joined(polynomial, "*", z), "+", float(coefficients[j, k]))
        columns.append(variables.computed(polynomial, f"{text} poly{k}", call.span))
    return columns
