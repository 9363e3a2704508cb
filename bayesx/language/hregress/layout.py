"""How a model was written as equations. Result files are named and filled by this record."""

from __future__ import annotations

from bayesx.base.frozen import frozen
from bayesx.base.stored import stored


@stored("written linear effect")
@frozen
class WrittenLinear:
    name: str
    needs: tuple[str, ...]
    """The variables of its columns in the model, with any multiplier of its level in front."""


@stored("written term")
@frozen
class WrittenTerm:
    type: str
    variables: tuple[str, ...]
    """As they were written, with any multiplier in front."""
    multiplier: str
    """The name in the model of the multiplier that was written, if there is one."""
    order: int
    """Its position among the functions of its predictor."""
    level: WrittenEquation | None = None
    """The equation for the mean of a random effect."""


@stored("written equation")
@frozen
class WrittenEquation:
    number: int
    """The position of its statement."""
    family: str
    type: str
    response: str
    is_level: bool
    predictor: int
    """The model's predictor that it belongs to."""
    multiplier: str
    """For the equation of a random slope, the variable by which its terms are multiplied."""
    variables: tuple[tuple[str, str], ...]
    """Each variable's written name and its name in the model, as often as it is written."""
    linear: tuple[WrittenLinear, ...]
    shrunk: tuple[str, ...]
    """The types of its shrunk effects."""
    offsets: tuple[str, ...]
    terms: tuple[WrittenTerm, ...]
    predict: str

    def with_levels(self) -> list[WrittenEquation]:
        """Returns itself, and then the equations of its random effects."""
        levels = (term.level for term in self.terms if term.level)
        return [self, *(each for level in levels for each in level.with_levels())]


@stored("written model")
@frozen
class WrittenModel:
    equations: tuple[WrittenEquation, ...]
    """Those of the family's parameters, in the order in which they were written."""
    predict: str
    """The option of the closing statement."""
