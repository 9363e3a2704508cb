"""What BayesX 3.0.2 calls its terms and in which order it takes them; and what we lack of it."""

from typing import NamedTuple


class _Convention(NamedTuple):
    tag: str
    """The type's name in result files."""
    plain: int
    """The place of the type among the terms, which decides their numbers."""
    varying: int
    """The same for a varying coefficient."""


def _with_adaptive(*names: str) -> tuple[str, ...]:
    patterns = "{}", "t{}", "{}vrw1", "{}vrw2"
    return tuple(pattern.format(name) for name in names for pattern in patterns)


_SURFACES = "pspline2dimrw1", "tpspline2dimrw1", "pspline2dimrw2", "psplineinteract"
_CONVENTIONS = {
    name: convention
    for names, convention in (
        (["baseline"], _Convention("logbaseline", 0, 1)),
        (_with_adaptive("rw1", "rw2"), _Convention("rw", 2, 2)),
        (_with_adaptive("psplinerw1", "psplinerw2"), _Convention("pspline", 3, 9)),
        (["smoothspline"], _Convention("smoothspline", 3, 9)),
        (["season"], _Convention("season", 4, 4)),
        (["spatial", "tspatial"], _Convention("spatial", 5, 5)),
        (["geospline", "geosplinerw1", "geosplinerw2"], _Convention("geospline", 6, 7)),
        (["spatialxy"], _Convention("spatial", 8, 8)),
        (["random"], _Convention("random", 10, 11)),
        ([*_SURFACES, "psplinekrrw1", "psplinekrrw2"], _Convention("pspline", 13, 13)),
        (["kriging"], _Convention("kriging", 14, 14)),
        (["geokriging"], _Convention("geokriging", 15, 15)),
    )
    for name in names
}
_LAST = 16

MCMCREG_TERMS = frozenset(["pspline", "hrandom", "userdefined", "tensor"])
"""No other object has these types."""
UNSUPPORTED_TERMS = frozenset(
    """pspline2dimband tpspline2dimband pspline2dimbiharmonic mixture
    merrorrw1 merrorrw2 random_rw1 random_rw2 spatial_rw1 spatial_rw2 random_psplinerw1
    random_psplinerw2""".split()  # noqa: SIM905
)
UNSUPPORTED_FAMILIES = frozenset(
    """gaussian_re multgaussian gaussianh vargaussian aft
    binomialtlink poissondispers binomialdispers""".split()  # noqa: SIM905
)


def file_tag(type_name: str) -> str:
    """Returns a type's name in result files. A type that the original lacks keeps its own."""
    return _CONVENTIONS[type_name].tag if type_name in _CONVENTIONS else type_name


def place_of(type_name: str, varying: bool) -> int:
    """Returns a type's place among the terms. A type that the original lacks comes last."""
    if (convention := _CONVENTIONS.get(type_name)) is None:
        return _LAST
    return convention.varying if varying else convention.plain
