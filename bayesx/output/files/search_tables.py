"""The files on the course of a search."""

from collections.abc import Iterator, Sequence

from bayesx.output.results import equation_tag, file_stem
from bayesx.posterior.fit import FittedModel
from bayesx.posterior.search import SearchRecord


def search_tables(fit: FittedModel) -> dict[str, str]:
    """Returns their texts by name. A fit of another engine has none."""
    if fit.legacy:
        return fit.legacy.tables
    if fit.search is None:
        return {}
    tables = dict(_path_tables(fit.search, fit.options["criterion"]))
    return tables | dict(_frequency_tables(fit.search)) if fit.search.selections else tables


def _text(rows: Sequence[Sequence[object]]) -> str:
    return "".join("   ".join(map(str, row)) + "\n" for row in rows)


def _path_tables(search: SearchRecord, criterion: str) -> Iterator[tuple[str, str]]:
    """The row B is the final model. Visits count as part of the step from which they start."""
    final = f"{search.value:.8g}"
    visits = [
        (each.iteration - 1 if each.term else each.iteration, each.term, f"{each.value:.8g}")
        for each in search.path
    ]
    yield "criterium.raw", _text([("step", "var", criterion), *visits, ("B", 0, final)])
    ends = (each for each in search.path if not each.term)
    models = [(each.iteration, f"{each.value:.8g}", each.formula) for each in ends]
    yield "models.raw", _text([("step", criterion, "model"), *models, ("B", final, search.formula)])


def _frequency_tables(search: SearchRecord) -> Iterator[tuple[str, str]]:
    """They say how often each form was selected. + marks the one that the data themselves chose."""
    heads = "df_value", "sp_value", "frequency", "selected"
    linear: dict[int, list[Sequence[object]]] = {}
    for term in search.terms:
        rows = [
            (f"{form.edf:.6g}", f"{form.code:.6g}", form.count, "+" if form == term.chosen else "-")
            for form in term.forms
            if form.count
        ]
        if term.type:
            stem = file_stem(
                term.type, term.covariates, term.multiplier, equation_tag(term.equation)
            )
            yield f"{stem}_df.res", _text([heads, *rows])
        else:
            name = "_".join(term.variables)
            linear.setdefault(term.equation, []).extend((name, *row) for row in rows)
    for equation, own in linear.items():
        yield f"FixedEffects1{equation_tag(equation)}_df.res", _text([("varname", *heads), *own])
