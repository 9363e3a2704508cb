"""Text variables in a formula: where they may stand, and the codes of named categories."""

from collections.abc import Iterable, Mapping, Sequence

from bayesx.base.errors import BayesXError, Word, unknown
from bayesx.base.options import Options
from bayesx.model.formula import Formula

_BY_CATEGORY = ("factor", "random", "spatial", "tspatial", "geokriging")


def refuse_text(
    words: Iterable[Word], labels: Mapping[str, Sequence[str]], advice: str = ""
) -> None:
    for word in (word for word in words if word.text in labels):
        example = (
            f'Make a number of it, as in: generate x = ({word.text} = "{labels[word.text][0]}")'
        )
        raise BayesXError(
            f"{word.text} holds text, where a number is needed",
            advice.format(word.text) + example,
            word.span,
        )


def code_reference(options: Options, labels: Sequence[str]) -> None:
    """Replaces the option's text by the category's code."""
    if "reference" not in options.given:
        return
    word = options.word("reference")
    if labels and word.text not in labels:
        raise unknown("category", word, labels)
    try:
        options.values["reference"] = labels.index(word.text) + 1.0 if labels else float(word.text)
    except ValueError:
        raise BayesXError(
            f"reference cannot be '{word.text}'", "Give a number.", word.span
        ) from None


def check_terms(formula: Formula, labels: Mapping[str, Sequence[str]]) -> None:
    for spec, options in formula:
        kind = spec.type.text if spec.type else ""
        by_category = kind in _BY_CATEGORY or kind.startswith("geospline")
        refuse_text(
            spec.variables[: len(spec.variables) - by_category],
            labels,
            "Write {0}(factor) or {0}(random). ",
        )
        code_reference(options, labels.get(spec.variables[-1].text, ()))
