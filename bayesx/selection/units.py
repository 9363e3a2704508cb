"""What a search can change: each term of each predictor is out, linear, or smooth with a lambda.

All candidates are parts of one model, which has every term and every linear alternative.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

from bayesx.base.errors import Word
from bayesx.base.options import Options
from bayesx.model import terms
from bayesx.model.formula import Equation, Formula, TermSpec
from bayesx.model.predictor import carries_level
from bayesx.model.scoring import Equations, Placed
from bayesx.model.terms.term import Term

OUT, LINEAR = 0.0, -1.0
Choice: TypeAlias = tuple[float, ...]
"""For each unit OUT, LINEAR or its lambda."""


@dataclass(frozen=True)
class Unit:
    spec: TermSpec
    options: Options
    equation: int
    intercept: int
    """Its predictor's first column."""
    linear: tuple[int, ...]
    """The columns of its linear form; none if it has no such form."""
    placed: Placed | None = None
    slope: tuple[int, ...] = ()
    """The linear effect that its smooth form needs."""
    needs: tuple[int, ...] = ()
    """Units that must be in the model when this one is: first of all its main effects."""

    @property
    def term(self) -> Term:
        assert self.placed is not None
        return self.placed.part.term

    def text(self, code: float) -> str:
        """As bayesreg and remlreg read it."""
        spec = self.spec
        if self.placed and code == LINEAR:
            return "*".join(word.text for word in _alternative(spec))
        kind = spec.type.text if spec.type else "linear"
        own = {option.name for option in terms.Dialect("mcmc").declared(kind)} - {"lambda"}
        kept = [
            each.name.text + (f"={each.value.span.text}" if each.value and each.value.span else "")
            for each in spec.settings
            if each.name.text in own
        ]
        inside = ",".join([kind, *kept, *[f"lambda={code:.6g}"] * (code > 0)])
        product = "*".join(word.text for word in spec.variables)
        return product if inside == "linear" else f"{product}({inside})"


def _multiplied(spec: TermSpec) -> bool:
    return spec.type is not None and len(spec.variables) > max(terms.dimensions(spec.type.text))


def _alternative(spec: TermSpec) -> tuple[Word, ...]:
    """The variables whose product is the linear form of a penalised term."""
    if spec.type is None or spec.type.text not in terms.PENALISED:
        return ()
    if _multiplied(spec):
        return spec.variables[:1]
    kind = terms.PENALISED[spec.type.text]
    straight = kind.view in ("curve", "surface") and kind.name not in ("season", "psplineinteract")
    return spec.variables if straight else ()


def with_alternatives(equation: Equation, formula: Formula) -> Equation:
    """An alternative has the span of its term. A linear effect of the formula takes precedence."""
    added: dict[tuple[str, ...], TermSpec] = {}
    plain = (spec for spec, _ in formula if spec.type is None or spec.type.text == "linear")
    present = {tuple(word.text for word in spec.variables) for spec in plain}
    for spec, options in sorted(formula, key=lambda pair: bool(pair[1].values.get("center"))):
        names = tuple(word.text for word in _alternative(spec))
        if names and names not in present and not options["nofixed"]:
            added.setdefault(names, TermSpec(_alternative(spec), span=spec.span))
    return replace(equation, terms=(*equation.terms, *added.values()))


def units_of(equations: Equations, formula: Formula) -> list[Unit]:
    """In the order of their visits: by predictor, linear effects, factors, then by type."""
    units: list[Unit] = []
    for k, design in enumerate(equations.own):
        placed = [each for each in equations.placed if each.design is design]
        start, predictor, own = int(placed[0].columns[0]), design.formula, []
        for spec, options in formula:
            linear = tuple(
                start + j for j, c in enumerate(predictor.columns) if c.span == spec.span
            )
            smooth = next((each for each in placed if each.part.term.span == spec.span), None)
            unit = Unit(spec, options, k, start, linear, smooth)
            if smooth and (by := unit.term.multiplier_name):
                random = unit.term.view == "groups" and not options["nofixed"]
                if (random or unit.term.asks("center")) and (j := predictor.slope_position(by)):
                    unit = replace(
                        unit, slope=(start + j,), linear=() if options["nofixed"] else linear
                    )
            own += [unit] if linear or smooth else []
        own.sort(key=lambda u: u.term.order if u.placed else -1 - (u.spec.type is None))
        units += [replace(u, needs=tuple(len(units) + i for i in _needs(u, own))) for u in own]
    return units


def _needs(unit: Unit, peers: Sequence[Unit]) -> list[int]:
    """Terms that hold a part of this one."""
    if unit.placed is None:
        return []
    term, smooth = unit.term, {u.term.label: (i, u.term) for i, u in enumerate(peers) if u.placed}
    if term.shape.constant is None or any(level.role == "shared" for level in term.shape.levels):
        return [smooth[label][0] for label in term.main_effects]
    by = term.multiplier_name if term.asks("center") else None
    return [
        i for i, other in smooth.values() if other.multiplier_name == by and carries_level(other)
    ]


def linear_columns(units: Sequence[Unit], choice: Choice) -> set[int]:
    pairs = zip(units, choice, strict=True)
    return {j for u, code in pairs if code for j in (u.linear if code == LINEAR else u.slope)}


def is_allowed(units: Sequence[Unit], choice: Choice) -> bool:
    return all(
        choice[i] for unit, code in zip(units, choice, strict=True) if code for i in unit.needs
    )


def changed(choice: Choice, unit: int, code: float) -> Choice:
    return (*choice[:unit], code, *choice[unit + 1 :])
