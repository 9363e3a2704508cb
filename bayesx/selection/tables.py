"""Models as formulas, and the files on the course of a search."""

from collections import Counter
from collections.abc import Iterator, Sequence

from bayesx.model.formula import Formula
from bayesx.model.terms.term import equation_tag
from bayesx.selection.engine import Selection
from bayesx.selection.units import Choice


def formula_text(selection: Selection, formula: Formula, choice: Choice) -> str:
    """With several predictors, as mregress takes it."""
    model, equations = selection.equations.model, []
    offsets = [spec.label for spec, _ in formula if spec.type and spec.type.text == "offset"]
    for k in range(len(model.predictors)):
        pairs = zip(selection.units, choice, strict=True)
        terms = [unit.text(code) for unit, code in pairs if code and unit.equation == k]
        equations.append(f"{model.response_name} = {' + '.join(['const', *terms, *offsets])}")
    return " : ".join(equations)


def value_text(selection: Selection, value: float) -> str:
    return f"{-value if selection.options['criterion'] == 'AUC' else value:.8g}"


def _text(rows: Sequence[Sequence[object]]) -> str:
    return "".join("   ".join(map(str, row)) + "\n" for row in rows)


def path_tables(selection: Selection, formula: Formula) -> Iterator[tuple[str, str]]:
    """The row B is the final model."""
    name, final = selection.options["criterion"], value_text(selection, selection.value)
    rows = [
        (step.iteration, step.visit, value_text(selection, step.value), step.choice)
        for step in selection.path
    ]
    visits = [(i - bool(visit), visit, value) for i, visit, value, _ in rows]
    yield "criterium.raw", _text([("step", "var", name), *visits, ("B", 0, final)])
    ends = [
        *((i, value, choice) for i, visit, value, choice in rows if not visit),
        ("B", final, selection.choice),
    ]
    models = [(i, value, formula_text(selection, formula, choice)) for i, value, choice in ends]
    yield "models.raw", _text([("step", name, "model"), *models])


def frequency_tables(selection: Selection, choices: Sequence[Choice]) -> Iterator[tuple[str, str]]:
    """How often each form was selected; + marks the form that the data themselves chose."""
    heads = "df_value", "sp_value", "frequency", "selected"
    linear: dict[int, list[Sequence[object]]] = {}
    for i, (unit, grid) in enumerate(zip(selection.units, selection.grids, strict=True)):
        counts = Counter(choice[i] for choice in choices)
        rows = [
            (
                f"{freedom:.6g}",
                f"{code:.6g}",
                counts[code],
                "+" if code == selection.choice[i] else "-",
            )
            for code, freedom in grid.freedoms.items()
            if counts[code]
        ]
        if unit.placed:
            yield f"{unit.term.name}_df.res", _text([heads, *rows])
        else:
            name = "_".join(word.text for word in unit.spec.variables)
            linear.setdefault(unit.equation, []).extend((name, *row) for row in rows)
    for equation, own in linear.items():
        yield f"FixedEffects1{equation_tag(equation)}_df.res", _text([("varname", *heads), *own])
