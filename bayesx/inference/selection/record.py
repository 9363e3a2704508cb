"""Candidates as formulas, and the record of a finished search."""

from collections import Counter
from collections.abc import Sequence

from bayesx.inference.selection.selection import Selection
from bayesx.inference.selection.units import Choice
from bayesx.model.terms import split_variables
from bayesx.posterior.search import SearchRecord, SelectedTerm, TermForm, Visit


def formula_text(selection: Selection, choice: Choice) -> str:
    """Returns a candidate as a formula, with an equation for each predictor."""
    model, equations = selection.equations.model, []
    offsets = [f"{name}(offset)" for name in model.predictors[0].offsets]
    for k in range(len(model.predictors)):
        pairs = zip(selection.units, choice, strict=True)
        terms = [unit.text(code) for unit, code in pairs if code and unit.equation == k]
        equations.append(f"{model.response_name} = {' + '.join(['const', *terms, *offsets])}")
    return " : ".join(equations)


def shown_value(selection: Selection, value: float) -> float:
    """Undoes the change of sign that makes a lower AUC better."""
    return -value if selection.options["criterion"] == "AUC" else value


def record_of(selection: Selection, choices: Sequence[Choice], seed: int | None) -> SearchRecord:
    """`choices` are those of a bootstrap, if there was one."""
    visits = tuple(
        Visit(
            step.iteration,
            step.visit,
            shown_value(selection, step.value),
            "" if step.visit else formula_text(selection, step.choice),
        )
        for step in selection.path
    )
    terms = []
    for i, (unit, grid) in enumerate(zip(selection.units, selection.grids, strict=True)):
        counts, chosen = Counter(choice[i] for choice in choices), selection.choice[i]
        forms = tuple(TermForm(code, float(edf), counts[code]) for code, edf in grid.edfs.items())
        multiplier, covariates = split_variables(unit.spec)
        terms.append(
            SelectedTerm(
                unit.spec.label,
                unit.spec.type_name if unit.placed else "",
                multiplier,
                covariates,
                unit.equation,
                next(form for form in forms if form.code == chosen),
                unit.text(chosen),
                forms,
            )
        )
    final = formula_text(selection, selection.choice)
    value, edf = shown_value(selection, selection.value), float(selection.edf)
    return SearchRecord(final, value, edf, visits, tuple(terms), len(choices), seed)
