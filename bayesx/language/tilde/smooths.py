"""Terms that are written as functions: mgcv's s(), te() and ti(), and every type by its name."""

import math
from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from bayesx.base.errors import BayesXError, Word, listing
from bayesx.base.notes import Caution
from bayesx.base.options import Setting
from bayesx.data.text_format import exact_text
from bayesx.language.tilde.arithmetic import (
    TRUTHS,
    arguments_of,
    named_arguments,
    variable_for,
    whole_number,
)
from bayesx.language.tilde.groups import random_effect
from bayesx.language.tilde.linear import covariate_for, without_factor
from bayesx.language.tilde.nearest import lacking_basis
from bayesx.language.tilde.syntax import (
    Application,
    Constant,
    Node,
    Prefix,
    Symbol,
    entries_of,
    function_of,
    spelling,
)
from bayesx.language.tilde.variables import FormulaVariables
from bayesx.model import terms
from bayesx.model.formula import TermSpec

_OF_MGCV = ("s", "te", "ti", "t2")
_SPLINE_BASES, _CYCLIC_BASES = ("tp", "cr", "ps", "bs", "ds"), ("cc", "cp")
_SURFACE_KNOTS = 10
_FIXED_SMOOTHNESS = "Write lambda= with constlambda=TRUE, or for a fixed curve poly(x, 3)."
_LACKING = {
    "fx": _FIXED_SMOOTHNESS,
    "sp": _FIXED_SMOOTHNESS,
    "xt": "Pass the map in maps=, or name a map object with map=.",
    "pc": "Functions average 0. For differences from one point, use contrast.",
    "d": "Write spacetime(time, region), or te(x, z).",
}


def is_function_term(node: Node) -> bool:
    name = function_of(node)
    if name == "factor" and isinstance(node, Application):
        return any(word.text in ("coding", "mean", "sd") for word, _ in node.named)
    return name in _OF_MGCV or name in terms.descriptions()


def _value_text(node: Node) -> str:
    match node:
        case Constant(value):
            return value if isinstance(value, str) else exact_text(value)
        case Symbol(text):
            return text
        case Prefix("-", Constant(float(value))):
            return exact_text(-value)
        case Application() if function_of(node) == "c":
            return " ".join(map(_value_text, node.arguments))
    remedy = "Give a number, a name, or a text in quotes."
    raise BayesXError(f"an option cannot be {node.span.text}", remedy, node.span)


def _one_of(node: Node, name: str) -> Node:
    """Returns the value that all axes of a surface have."""
    if len({spelling(each) for each in entries_of(node)}) != 1:
        remedy = "Give one value; each axis still gets a smoothness of its own."
        if name == "bs":
            remedy = 'Surfaces are not cyclic. Add s(x, bs="cc") to te(x, z), or use by=.'
        raise BayesXError(f"the axes of a surface have the same {name}", remedy, node.span)
    return entries_of(node)[0]


def with_option(spec: TermSpec, name: str, value: object = None) -> TermSpec:
    """Adds an option that the formula implies, unless it is given. None stands for a flag."""
    if any(each.name.text == name for each in spec.settings):
        return spec
    word = value if isinstance(value, Word | None) else Word(str(value), spec.span)
    return replace(spec, settings=(*spec.settings, Setting(Word(name, spec.span), word)))


@dataclass
class FunctionTerms:
    variables: FormulaVariables
    maps: Collection[str]

    def spec(self, call: Application) -> TermSpec:
        is_smooth = function_of(call) in _OF_MGCV
        spec = self._smooth(call) if is_smooth else self._of_type(call)
        if any(option.kind == "map" for option in terms.options_of(spec.type_name)):
            return self._with_map(spec)
        return spec

    def _words(self, call: Application) -> tuple[Word, ...]:
        if not call.arguments:
            name = call.function.text
            raise BayesXError(f"{name}() has no variable", f"Write {name}(x).", call.span)
        return tuple(variable_for(without_factor(x), self.variables) for x in call.arguments)

    def _settings(self, call: Application, skipped: Collection[str] = ()) -> tuple[Setting, ...]:
        settings = []
        for name, node in (pair for pair in call.named if pair[0].text not in skipped):
            text = ""
            if name.text == "by":
                text = variable_for(without_factor(node), self.variables).text
            elif name.text == "map":
                text = self.variables.name_of(_value_text(node))
            elif isinstance(node, Symbol) and node.text in TRUTHS:
                settings += [Setting(name)] if TRUTHS[node.text] else []
                continue
            settings.append(Setting(name, Word(text or _value_text(node), node.span)))
        return tuple(settings)

    def _of_type(self, call: Application) -> TermSpec:
        name, words = call.function.text, self._words(call)
        most = max(terms.dimensions(name))
        arguments_of(call, f"{name}({', '.join('xz'[:most])})", *range(1, most + 1))
        return TermSpec(words, call.function, self._settings(call), call.span)

    def _with_map(self, spec: TermSpec) -> TermSpec:
        """The map is the one that is called like the regions' variable, or else the only one."""
        region = spec.variables[-1].text
        if any(each.name.text == "map" for each in spec.settings):
            return spec
        if region in self.maps or len(self.maps) == 1:
            return with_option(spec, "map", region if region in self.maps else min(self.maps))
        remedy = f'In Python, pass maps={{"{region}": ...}}; in a script, read a map object.'
        if self.maps:
            remedy = f"Add map=, with one of: {listing(self.maps)}."
        raise BayesXError(f"there is no map for {region}", remedy, spec.span)

    # ---- mgcv ----

    def _smooth(self, call: Application) -> TermSpec:
        own = ("k", "bs", "m", "by", "id")
        for name, _ in (pair for pair in call.named if pair[0].text in _LACKING):
            raise BayesXError(f"smooths have no {name.text}", _LACKING[name.text], name.span)
        mine = tuple(pair for pair in call.named if pair[0].text in own)
        named = named_arguments(replace(call, named=mine), *own)
        if len(words := self._words(call)) > 2:
            remedy = "Add surfaces of two, as in s(x, y) + te(x, z), or write spacetime(t, region)."
            raise BayesXError("a smooth has one or two covariates", remedy, call.span)
        spec = TermSpec(words, None, self._settings(call, own), call.span)
        basis = _value_text(_one_of(named["bs"], "bs")) if "bs" in named else "ps"
        if basis in ("re", "mrf", "gp"):
            for idle in named.keys() & {"k", "m"}:
                cause = f'{idle} does not apply to bs="{basis}"'
                raise BayesXError(cause, "Leave it out.", named[idle].span)
            spec = self._field(spec, basis, call)
        elif basis in (_SPLINE_BASES if len(words) == 2 else (*_SPLINE_BASES, *_CYCLIC_BASES)):
            spec = self._spline(spec, basis, named, call)
        elif basis in _CYCLIC_BASES:
            remedy = 'Add s(x, bs="cc") to te(x, z), or write s(x, bs="cc", by=f).'
            raise BayesXError("surfaces are not cyclic", remedy, named["bs"].span)
        else:
            raise lacking_basis(basis, named["bs"].span)
        return self._by(spec, named)

    def _field(self, spec: TermSpec, basis: str, call: Application) -> TermSpec:
        if basis == "gp":
            return replace(spec, type=Word("matern", call.span))
        if basis == "mrf":
            arguments_of(call, 's(region, bs="mrf")', 1)
            return replace(spec, type=Word("spatial", call.span))
        is_factor = [self._is_factor(node) for node in call.arguments]
        if len(is_factor) == 1:
            made = random_effect([None], spec.variables[0], None, call.span)
        elif all(is_factor):
            made = random_effect([None], spec.variables[1], spec.variables[0], call.span)
        elif any(is_factor):
            slope, group = spec.variables[:: 1 if is_factor[1] else -1]
            made = random_effect([slope], group, None, call.span)
        else:
            cause = f"neither variable of {call.span.text} is a factor"
            raise BayesXError(cause, "Write (0 + x | group).", call.span)
        return replace(made, settings=(*made.settings, *spec.settings))

    def _is_factor(self, node: Node) -> bool:
        if without_factor(node) is not node:
            return True
        return self.variables.is_categorical(variable_for(node, self.variables))

    def _spline(
        self, spec: TermSpec, basis: str, named: dict[str, Node], call: Application
    ) -> TermSpec:
        for word in (each for each in spec.variables if self.variables.table.is_text(each.text)):
            remedy = f"Write (1 | {word.text}) for groups, or s(x, by={word.text}) for curves."
            raise BayesXError(f"{word.text} holds text, and has no smooth", remedy, word.span)
        order = 2
        if "m" in named and len(spec.variables) == 1:
            *smoothness, penalty = entries_of(named["m"])
            if list(map(spelling, smoothness)) not in ([], ["2"]):
                remedy = "Give m the order of the penalty alone, and add degree=."
                raise BayesXError("m cannot set the splines' order", remedy, named["m"].span)
            order = whole_number(penalty, "m", 1, 2)
        elif "m" in named:
            order = whole_number(_one_of(named["m"], "m"), "m", 1, 2)
        size = whole_number(_one_of(named["k"], "k"), "k", 3, 10_000) if "k" in named else 0
        if basis not in ("ps", *_CYCLIC_BASES):
            self.variables.notes.append(f'bs="{basis}" is fitted as a P-spline')
        if size and any(each.name.text in ("nrknots", "degree") for each in spec.settings):
            raise BayesXError("k sets nrknots and degree", "Give k, or those.", named["k"].span)
        is_surface = len(spec.variables) == 2
        spec = replace(spec, type=Word(f"pspline{'2dim' * is_surface}rw{order}", call.span))
        if is_surface and function_of(call) == "s":
            size = size and max(4, math.ceil(math.sqrt(size)))
        elif is_surface:
            spec = with_option(spec, "anisotropic")
        if basis in _CYCLIC_BASES:
            spec = self._with_period(spec)
        if not size:
            return with_option(spec, "nrknots", _SURFACE_KNOTS) if is_surface else spec
        if any(each.name.text == "period" for each in spec.settings):
            return with_option(spec, "nrknots", max(size - 1, 4))
        spec = with_option(spec, "nrknots", max(size - 2, 2))
        return with_option(spec, "degree", 2) if size == 3 else spec

    def _with_period(self, spec: TermSpec) -> TermSpec:
        """Without a period, the ends of the data meet, as in mgcv."""
        if any(each.name.text == "period" for each in spec.settings):
            return spec
        (word,) = spec.variables
        if self.variables.table.kinds.get(word.text) == "date":
            remedy = 'Add period="year", "week" or "day".'
            raise BayesXError(f"a cycle of the date {word.text} needs a period", remedy, spec.span)
        x = self.variables.fitted(word)
        self.variables.notes.append(
            Caution(
                f"the cycle of {word.text} has no period, so {x.min():g} and {x.max():g} are the "
                "same place in it. For months 1 to 12, say, add period=12."
            )
        )
        return with_option(spec, "period", exact_text(float(np.ptp(x))))

    def _by(self, spec: TermSpec, named: dict[str, Node]) -> TermSpec:
        """A factor gives a function for each category, and a number multiplies the function."""
        if "by" in named and self._is_factor(named["by"]):
            (word,) = covariate_for(named["by"], self.variables).words
            if self.variables.table.kinds.get(word.text) == "ordered":
                what = f"each category of {word.text} has a function of its own"
                self.variables.notes.append(Caution(f"{what}; contrast gives their differences"))
            spec = with_option(spec, "by", word)
            return with_option(spec, "shared") if "id" in named else spec
        if "id" in named:
            cause = "only the functions of one factor can share their smoothness"
            remedy = "Leave id out, or give by= a factor. For a number, write by=factor(f)."
            raise BayesXError(cause, remedy, named["id"].span)
        if "by" in named:
            return multiplied(spec, variable_for(named["by"], self.variables))
        return spec


def multiplied(spec: TermSpec, multiplier: Word) -> TermSpec:
    """Returns the term as the varying coefficient of a variable."""
    if len(spec.variables) != max(terms.dimensions(spec.type_name)) or spec.type_name == "offset":
        cause = f"{spec.label} cannot be multiplied by {multiplier.text}"
        raise BayesXError(cause, "Write s(x, by=z), with one multiplier.", spec.span)
    return replace(spec, variables=(multiplier, *spec.variables))
