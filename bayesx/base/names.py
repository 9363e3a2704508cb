"""Names for columns, made from labels so that no two labels share one."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence

_SIGNS = {
    "+": "plus",
    "-": "minus",
    "<": "below",
    ">": "above",
    "=": "equal",
    ".": "point",
    ",": "comma",
    "/": "slash",
    "%": "percent",
    " ": "blank",
}


def distinct_names(labels: Sequence[str], unfit: str) -> list[str]:
    """Replaces what matches `unfit` by _. Where labels would then agree, it is spelled out."""
    plain = [re.sub(unfit, "_", label) for label in labels]
    counts = Counter(plain)
    return numbered_apart(
        name if counts[name] == 1 else re.sub(unfit, _spelled, label).strip("_")
        for name, label in zip(plain, labels, strict=True)
    )


def _spelled(found: re.Match[str]) -> str:
    return "".join(f"_{_SIGNS.get(sign, f'u{ord(sign):04x}')}" for sign in found[0]) + "_"


def numbered_apart(names: Iterable[str]) -> list[str]:
    """A name that has come before gets the ending _2, _3, ..."""
    given, taken = list(names), dict[str, None]()
    reserved = set(given)
    for name in given:
        unique, number = name, 1
        while unique in taken or (number > 1 and unique in reserved):
            number += 1
            unique = f"{name}_{number}"
        taken[unique] = None
    return list(taken)
