"""What a user is told beside a result. A plain string is a NOTE; these two weigh more."""

from collections.abc import Iterable


class Caution(str):
    """A NOTE that changes what the answer means. Python raises it as a warning."""


class Alarm(Caution):
    """A reason to doubt the answer, which is printed as a WARNING."""


_WEIGHTS: dict[str, type[str]] = {"note": str, "caution": Caution, "alarm": Alarm}


def packed_notes(notes: Iterable[str]) -> list[tuple[str, str]]:
    """Returns each note's weight by name, and its text."""
    names = {kind: name for name, kind in _WEIGHTS.items()}
    return [(names[type(note)], str(note)) for note in notes]


def unpacked_notes(pairs: Iterable[tuple[str, str]]) -> tuple[str, ...]:
    return tuple(_WEIGHTS[weight](text) for weight, text in pairs)
