"""The statements of one model, as they arrive."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import field, replace
from pathlib import Path

from bayesx.base.arrays import Bools
from bayesx.base.errors import BayesXError, Word, listing
from bayesx.base.frozen import frozen
from bayesx.base.notes import Alarm, Caution
from bayesx.base.options import Option, Options, choice, inert, refused
from bayesx.data.table import Table
from bayesx.language.dialects import BAYESREG
from bayesx.language.hregress import families
from bayesx.language.hregress.families import LEVEL, ZERO_ADJUSTED, Recipe
from bayesx.model.formula import TermSpec
from bayesx.model.terms.term_type import Sources

OF_FIRST = "iterations", "burnin", "step", "level1", "level2"
"""Only the first statement of a model sets these."""
OF_ANY = "setseed", "chains", "ess", "cores", "checkpoint", "checkpointevery", "factorisation"
OF_CLOSING = "modeonly", "aresp", "bresp", "quantile"

HREGRESS_OPTIONS = (
    Option(
        "family",
        "text",
        f"Is one of: {listing(families.NAMES, 99)}.",
        "normal",
        choices=families.NAMES,
    ),
    Option("equationtype", "text", "Names the parameter that the equation is for.", "mu"),
    Option("hlevel", "integer", "Is 2 for the equation of a random effect.", 1, low=1, high=2),
    Option("nrcat", "integer", "Gives the number of shares of a Dirichlet response.", 2, low=2),
    choice(
        "predict",
        "Writes fitted means, DIC and WAIC (light); with quantiles (full); with draws "
        "(fulls); or only this predictor.",
        *("no", "light", "full", "fulls", "predictor"),
    ),
    *(each for each in BAYESREG.options if each.name in (*OF_FIRST, *OF_ANY, *OF_CLOSING)),
    inert("modemaxit", "integer", "the search for the mode runs until it converges"),
    *refused("pred_check mse mseparam cv centerlinear copula"),
)


@frozen(eq=False)
class Hregress:
    """One statement, with the data and the prefix of its files as they were at that time."""

    response: Word
    terms: tuple[TermSpec, ...]
    """They are `checked`."""
    weight: Word | None
    options: Options
    table: Table
    chosen: Bools
    sources: Sources
    prefix: Path
    text: str
    type: str
    levels: dict[int, Hregress] = field(default_factory=dict)
    """The equation of each hrandom term that has one, by the term's position."""

    @property
    def family(self) -> str:
        return self.options["family"]

    @property
    def title(self) -> str:
        return f"{self.type} of {self.response.text}"

    def with_levels(self) -> Iterator[Hregress]:
        """Yields the equations of its random effects, the coarsest first, and then itself."""
        for level in self.levels.values():
            yield from level.with_levels()
        yield self


@frozen
class ClosedModel:
    recipe: Recipe
    equations: tuple[Hregress, ...]
    """The equations of the family's parameters, as they were written."""
    statements: tuple[Hregress, ...]
    """All the statements, in their order. The last has closed the model."""


class OpenModel:
    """Collects statements until one closes the model."""

    def __init__(self) -> None:
        self._statements: list[Hregress] = []
        self.failure = ""
        """The equation whose statement has failed, until it is given again."""

    @property
    def equations(self) -> list[Hregress]:
        return [each for each in self._statements if each.family != LEVEL]

    def _unused_levels(self) -> list[Hregress]:
        used = [level for each in self._statements for level in each.levels.values()]
        return [each for each in self._statements if each.family == LEVEL and each not in used]

    @property
    def waiting(self) -> str:
        """Lists the equations that no model has taken yet."""
        return listing(each.title for each in self._statements)

    def discard(self) -> None:
        self._statements, self.failure = [], ""

    def add(self, statement: Hregress, notes: list[str]) -> ClosedModel | None:
        """Takes a statement in. If that closes the model, the next one opens another."""
        if statement.family != LEVEL and statement.options["hlevel"] == 2:
            cause = f"hlevel=2 is for family={LEVEL}"
            raise BayesXError(cause, "Leave it out.", statement.options.span("hlevel"))
        if statement.family == "quantreg" and statement.type.startswith("sigma"):
            advice = "Its scale takes an equation only in a bayesreg object."
            notes.append(Caution(f"the equation of family=quantreg is for the quantile. {advice}"))
        self._drop_other_family(statement, notes)
        place = self._drop_earlier_version(statement, notes)
        self._statements.insert(place, statement := self._with_its_levels(statement, notes))
        try:
            closed = None if statement.family == LEVEL else self._closed(statement)
        except BayesXError:
            self._statements.remove(statement)
            raise
        if closed is None:
            self.failure = ""
        else:
            self.discard()
        return closed

    def _drop_other_family(self, statement: Hregress, notes: list[str]) -> None:
        group = families.group_of(statement.family)
        earlier = self.equations
        if statement.family != LEVEL and earlier and families.group_of(earlier[0].family) != group:
            titles = listing(each.title for each in earlier)
            notes.append(
                Alarm(
                    f"the model of family={earlier[0].family} was never closed. "
                    f"Its equations are dropped: {titles}."
                )
            )
            dropped = [level for each in earlier for level in each.with_levels()]
            self._statements = [each for each in self._statements if each not in dropped]

    def _drop_earlier_version(self, statement: Hregress, notes: list[str]) -> int:
        """Returns the place of the new statement."""
        rivals = self._unused_levels() if statement.family == LEVEL else self.equations
        for earlier in rivals if statement.family != ZERO_ADJUSTED else ():
            if earlier.title == statement.title:
                notes.append(Caution(f"this replaces the earlier equation for {earlier.title}"))
                place = self._statements.index(earlier)
                del self._statements[place]
                return place
        return len(self._statements)

    def _with_its_levels(self, statement: Hregress, notes: list[str]) -> Hregress:
        levels, types = dict[int, Hregress](), (statement.type, statement.options["equationtype"])
        for position, spec in enumerate(statement.terms):
            if spec.type_name != "hrandom":
                continue
            name = spec.variables[-1].text
            waiting = (each for each in self._unused_levels() if each not in levels.values())
            if found := [x for x in waiting if x.response.text == name and x.type in types]:
                levels[position] = found[-1]
            else:
                notes.append(f"{spec.label} has no {LEVEL} equation, so its mean is 0")
        return replace(statement, levels=levels)

    def _closed(self, last: Hregress) -> ClosedModel | None:
        equations = [each for each in self.equations if each is not last]
        if last.family != ZERO_ADJUSTED:
            equations.append(last)
        if (recipe := _recipe(equations, last)) is None:
            return None
        if self.failure and self.failure != last.title:
            cause = f"the statement for {self.failure} has failed, so the model is not run"
            self.failure = ""
            raise BayesXError(cause, "Give that statement again, and then this one.")
        if unused := self._unused_levels():
            level = unused[0]
            self._statements.remove(level)
            raise BayesXError(
                f"no term has used the {LEVEL} equation for {level.response.text}, now dropped",
                f"An equation with equationtype={level.type} needs {level.response.text}(hrandom).",
            )
        statements = (*(each for each in self._statements if each is not last), last)
        return ClosedModel(recipe, tuple(equations), statements)


def _recipe(equations: list[Hregress], last: Hregress) -> Recipe | None:
    name, types = last.family, [each.type for each in equations]
    if name.startswith(ZERO_ADJUSTED):
        return _zero_adjusted(equations, last) if name == ZERO_ADJUSTED else None
    if name == "dirichlet":
        return families.RECIPES[name][0] if len(types) >= last.options["nrcat"] else None
    if name == "multinom_probit":
        return families.RECIPES[name][0] if last.type == "main" else None
    if any(each.family == "bivnormal_fz" for each in equations):
        name = "bivnormal_fz"
    return families.recipe_for(name, types)


def _zero_adjusted(equations: list[Hregress], last: Hregress) -> Recipe:
    if last.terms:
        cause = "family=za only closes a zero-adjusted model, and takes no terms"
        raise BayesXError(cause, f"Write {last.response.text}, family=za.", last.terms[0].span)
    names = {each.family for each in equations} - families.ZERO_LINKS.keys()
    if len(names) != 1:
        cause = "a zero-adjusted model needs the equations of one family for its positive part"
        raise BayesXError(cause, "Use za_lognormal, za_gamma or za_invgaussian.")
    (recipe,), types = families.RECIPES[name := names.pop()], [each.type for each in equations]
    if sorted(types) != sorted(recipe.types):
        raise families.incomplete(name, recipe, types)
    return recipe
