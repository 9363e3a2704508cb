"""What a search can change: each term of each predictor is out, linear, or smooth with a lambda.

All candidates are parts of one model, which has every term and every linear alternative.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import TypeAlias

from bayesx.base.errors import BayesXError, Word, listing
from bayesx.base.frozen import frozen
from bayesx.base.options import Options, resolve
from bayesx.data.table import Table
from bayesx.inference.latent.scoring import Placed, ScoringEquations
from bayesx.model import terms
from bayesx.model.categories import with_implied_type
from bayesx.model.formula import TermSpec
from bayesx.model.specification import Specification
from bayesx.model.terms.linear import FACTOR_OPTIONS
from bayesx.model.terms.term import Term

OUT, LINEAR = 0.0, -1.0
Choice: TypeAlias = tuple[float, ...]
"""For each unit OUT, LINEAR or its lambda."""


@frozen
class Unit:
    spec: TermSpec
    equation: int
    intercept: int
    """Its predictor's first column."""
    linear: tuple[int, ...]
    """The columns of its linear form; none if it has no such form."""
    placed: Placed | None = None
    slope: tuple[int, ...] = ()
    """The linear effect that its smooth form needs."""
    needs: tuple[int, ...] = ()
    """The units that must be in the model when this one is: first of all its main effects."""

    @property
    def options(self) -> Options:
        return self.spec.options

    @property
    def term(self) -> Term:
        assert self.placed is not None
        return self.placed.part.term

    def text(self, code: float) -> str:
        """Returns the unit in one of its forms, as a term of a formula."""
        spec = self.spec
        if self.placed and code == LINEAR and spec.by:
            return "*".join(filter(None, [self.term.multiplier_name, f"{spec.by.text}(factor)"]))
        if self.placed and code == LINEAR:
            return "*".join(word.text for word in _alternative(spec))
        own = {option.name for option in terms.options_of(spec.type_name)} - {"lambda"}
        inside = [spec.type_name]
        for name, value in ((each.name.text, each.value) for each in spec.settings):
            if name in own:
                inside.append(f"{name}={value.span.text}" if value and value.span else name)
        if code > 0:
            inside.append(f"lambda={code:.6g}")
        return spec.product if inside == ["linear"] else f"{spec.product}({','.join(inside)})"


def _alternative(spec: TermSpec) -> tuple[Word, ...]:
    """Returns the variables whose product is the linear form of a penalised term."""
    if (kind := terms.PENALISED.get(spec.type_name)) is None:
        return ()
    if spec.by and not kind.nests:  # its linear form is the main effect that it brings
        return ()
    if terms.split_variables(spec)[0]:
        return spec.variables[:1]
    if "period" in spec.options.given:
        return ()
    straight = kind.domain in ("line", "plane") and kind.has_level and not kind.follows_main_effects
    return spec.variables if straight else ()


def with_alternatives(asked: Specification, table: Table) -> Specification:
    """Adds each term's linear form, with the term's span. One in the formula takes precedence."""
    (equation,), added = asked.equations, dict[tuple[str, ...], TermSpec]()
    plain = (spec for spec in equation.terms if spec.type_name == "linear")
    present = {tuple(word.text for word in spec.variables) for spec in plain}
    defaults = resolve(FACTOR_OPTIONS, (), "factor")
    for spec in sorted(equation.terms, key=lambda each: bool(each.options.values.get("center"))):
        names = tuple(word.text for word in _alternative(spec))
        if names and names not in present and not spec.options["nofixed"]:
            linear = TermSpec(_alternative(spec), span=spec.span, options=defaults)
            added.setdefault(names, with_implied_type(linear, table))
    return replace(asked, equations=(replace(equation, terms=(*equation.terms, *added.values())),))


def _require_selectable(term: Term) -> None:
    if (prior := term.prior) is None:
        return
    if term.is_linear:
        stated = next(column for column in term.linear_columns if column.normal)
        cause = f"{stated.name} cannot be selected with a normal prior"
        raise BayesXError(cause, "Leave mean and sd out, or use REML or MCMC.", stated.span)
    if term.category and not term.asks("shared"):
        cause = f"{term.category.whole} cannot be selected: it has a variance for each category"
        raise BayesXError(cause, "Add shared, or use REML or MCMC.", term.span)
    if not prior.has_one_variance:
        names = listing(dict.fromkeys(each.name for each in prior.hyperparameters))
        cause = f"{term.label} cannot be selected: it needs one variance, and has several: {names}"
        raise BayesXError(cause, "Use REML or MCMC.", term.span)
    if prior.mean is not None or (len(term.multipliers) > 1 and not term.category):
        cause = f"{term.label} cannot be selected: it needs one variance, one multiplier and mean 0"
        raise BayesXError(cause, "Use REML or MCMC.", term.span)


def _rank(unit: Unit) -> int:
    """Linear effects are visited first, then factors, then the other terms by their priority."""
    if unit.placed:
        return unit.spec.priority
    return -2 if unit.spec.type is None else -1


def units_of(equations: ScoringEquations, formula: Sequence[TermSpec]) -> list[Unit]:
    """Returns the units of one predictor after the other, in the order of their visits."""
    for term in equations.model.all_terms:
        _require_selectable(term)
    units: list[Unit] = []
    for k, design in enumerate(equations.own):
        placed = [each for each in equations.placed if each.design is design]
        start, predictor, own = int(placed[0].columns[0]), design.predictor, []
        for spec in formula:
            columns = enumerate(predictor.columns, start)
            linear = tuple(j for j, column in columns if column.span == spec.span)
            smooth = next((each for each in placed if each.part.term.span == spec.span), None)
            unit = Unit(spec, k, start, linear, smooth)
            if smooth and unit.term.category:
                unit = replace(unit, slope=linear, linear=() if spec.options["nofixed"] else linear)
            elif smooth and (by := unit.term.multiplier_name):
                nofixed = spec.options["nofixed"]
                random = unit.term.domain == "groups" and not nofixed
                if (random or unit.term.asks("center")) and (j := predictor.slope_position(by)):
                    unit = replace(unit, slope=(start + j,), linear=() if nofixed else linear)
            if linear or smooth:
                own.append(unit)
        own.sort(key=_rank)
        units += [replace(u, needs=tuple(len(units) + i for i in _needs(u, own))) for u in own]
    return units


def _needs(unit: Unit, peers: Sequence[Unit]) -> list[int]:
    """Returns the positions of the peers that hold a part of this unit."""
    if unit.placed is None:
        return []
    term, smooth = unit.term, {u.term.label: (i, u.term) for i, u in enumerate(peers) if u.placed}
    if term.constant is None or any(centring.role == "shared" for centring in term.centrings):
        return [smooth[label][0] for label in term.main_effects]
    by = term.multiplier_name if term.asks("center") else None
    return [
        i for i, other in smooth.values() if other.multiplier_name == by and other.carries_level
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
