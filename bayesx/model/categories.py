"""Texts and categories in a formula: where they may stand, and the codes of named categories."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from bayesx.base.errors import BayesXError, Word, unknown
from bayesx.base.notes import Caution
from bayesx.base.options import Options
from bayesx.data import dates
from bayesx.data.table import Table
from bayesx.model.formula import TermSpec
from bayesx.model.terms import PENALISED
from bayesx.model.terms.term import BY_CATEGORY


def takes_categories(spec: TermSpec) -> bool:
    """Whether the term's last variable only names groups or regions."""
    kind = PENALISED.get(spec.type_name)
    return kind.domain in (*BY_CATEGORY, "spacetime") if kind else spec.type_name == "factor"


def is_categorical(name: str, table: Table) -> bool:
    return name in table.labels or table.kinds.get(name) == "category"


def with_implied_type(spec: TermSpec, table: Table) -> TermSpec:
    """Returns the term as a factor, if it is a text or a category that stands alone."""
    if spec.type is None and len(spec.variables) == 1 and is_categorical(spec.label, table):
        return replace(spec, type=Word("factor", spec.span), bare=True)
    return spec


def require_numbers(
    words: Iterable[Word], table: Table, notes: list[str], advice: str = ""
) -> None:
    """Refuses texts. Ordered categories count as 1, 2, ..., which the user should know."""
    for word in words:
        name, labels = word.text, table.labels.get(word.text, ())
        if table.is_text(name):
            example = f'Make a number of it, as in: generate x = ({name} = "{labels[0]}")'
            cause = f"{name} holds text, where a number is needed"
            remedy = advice.format(name) + example
            if dates.spelling_of(labels[0]) or dates.month_start(labels[0]) is not None:
                remedy = (
                    "For dates, read it with dateorder=, or convert it with pandas.to_datetime."
                )
            raise BayesXError(cause, remedy, word.span)
        if labels and labels != tuple(str(code + 1) for code in range(len(labels))):
            scores = f"1 for {labels[0]} to {len(labels)} for {labels[-1]}"
            notes.append(Caution(f"the ordered categories of {name} count as numbers, {scores}"))


def code_reference(options: Options, name: str, table: Table) -> None:
    """Replaces the option's text by the category's code. An ordered one may be given as that."""
    if "reference" not in options.given:
        return
    word, labels = options.word("reference"), table.labels.get(name, ())
    if word.text in labels:
        options.values["reference"] = labels.index(word.text) + 1.0
    elif labels and (table.is_text(name) or not _is_position(word.text, labels)):
        raise unknown("category", word, labels)
    else:
        try:
            options.values["reference"] = float(word.text)
        except ValueError:
            cause = f"reference cannot be '{word.text}'"
            raise BayesXError(cause, "Give a number.", word.span) from None


def _is_position(text: str, labels: Sequence[str]) -> bool:
    return text.isdecimal() and 1 <= int(text) <= len(labels)


def check_terms(formula: Iterable[TermSpec], table: Table, notes: list[str]) -> None:
    for spec in formula:
        numeric = spec.variables[:-1] if takes_categories(spec) else spec.variables
        advice = "Write {0}(factor), z*{0}(factor) or {0}(random). "
        if spec.type_name == "spacetime":
            advice = "The time comes first, and the region last. "
        require_numbers(numeric, table, notes, advice)
        for word in numeric if len(spec.variables) > 1 else ():
            if table.kinds.get(word.text) == "category":
                what = f"the categories of {word.text} count as numbers in {spec.label}"
                notes.append(Caution(f"{what}; z*{word.text}(factor) gives each its own slope"))
        code_reference(spec.options, spec.variables[-1].text, table)
