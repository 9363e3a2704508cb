"""Writes a formula out as the statement that fits it. It is for people; nothing here reads it."""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from bayesx.base.options import Setting
from bayesx.data.expressions import expression_text
from bayesx.data.table import Table
from bayesx.language.commands import Formula
from bayesx.model.derived import Derived
from bayesx.model.formula import Equation, TermSpec
from bayesx.model.specification import ImpliedStatement


def _setting_text(setting: Setting) -> str:
    if setting.value is None:
        return setting.name.text
    text = setting.value.text
    return f"{setting.name.text}=" + (text if re.fullmatch(r"[\w.+-]+", text) else f'"{text}"')


def _term_text(spec: TermSpec) -> str:
    if spec.type is None:
        return spec.product
    return f"{spec.product}({','.join([spec.type.text, *map(_setting_text, spec.settings)])})"


def _equation_text(equation: Equation) -> str:
    right = " + ".join(map(_term_text, equation.terms)) or "const"
    return f"{equation.response.text} = {right}{'' if equation.has_intercept else ' - const'}"


def _generating(each: Derived, table: Table, dataset: str) -> Iterator[str]:
    yield f"{dataset}.generate {each.name} = {expression_text(each.expression)}"
    lacking = each.lacks_input(table)
    if lacking.any() and not np.isnan(each.generated(table).values[lacking]).all():
        condition = " | ".join(f"{name} = NA" for name in each.inputs)
        yield f"{dataset}.replace {each.name} = NA if {condition}"


def statement_of(
    formula: Formula, derived: Sequence[Derived], table: Table, target: str, dataset: str
) -> ImpliedStatement:
    method = "mregress" if len(formula.equations) > 1 else "regress"
    model = f"{target}.{method} " + " : ".join(map(_equation_text, formula.equations))
    if formula.weight:
        model += f" weight {formula.weight.text}"
    if formula.condition is not None:
        model += f" if {expression_text(formula.condition)}"
    preparation = tuple(line for each in derived for line in _generating(each, table, dataset))
    return ImpliedStatement(
        preparation, model, tuple(map(_setting_text, formula.settings)), dataset
    )
