"""What a model is asked to be. Both the command language and Python arrive here."""

from collections.abc import Iterable, Mapping
from dataclasses import field

from bayesx.base.errors import Word
from bayesx.base.frozen import frozen
from bayesx.base.options import Option, Options, flag, inert
from bayesx.base.stored import stored
from bayesx.data.expressions import Expression
from bayesx.model.derived import Derived
from bayesx.model.families.family import Family
from bayesx.model.families.options import FAMILY_OPTIONS, LINK
from bayesx.model.formula import Equation, TermSpec
from bayesx.model.links import Link
from bayesx.model.priors.defaults import PRIORS
from bayesx.model.survival.follow_up import TIME_OPTIONS
from bayesx.model.terms.pspline import KNOTS
from bayesx.model.terms.term_type import Sources
from bayesx.model.weights import WEIGHT_TYPE


def model_options(families: Iterable[str]) -> tuple[Option, ...]:
    """Returns the options that define a model, with these families to choose from."""
    return (
        Option(
            "family",
            "text",
            "Names the distribution of the response.",
            "binomial",
            choices=tuple(families),
        ),
        LINK,
        *FAMILY_OPTIONS,
        WEIGHT_TYPE,
        *TIME_OPTIONS,
        flag("constlambda", "Holds every term's smoothing parameter lambda at its start value."),
        Option(
            "maxint", "integer", "Limits the number of groups of values in rw1 and rw2.", 150, low=1
        ),
        KNOTS,
        PRIORS,
        inert("noconst", "flag", "the model keeps its intercept, as in BayesX 3.0.2"),
    )


@stored("statement")
@frozen
class ImpliedStatement:
    """The text of the commands that fit a model, with all that its formula has implied."""

    preparation: tuple[str, ...]
    """The commands that generate variables."""
    model: str
    settings: tuple[str, ...]
    dataset: str
    formulas: tuple[str, ...] = ()
    """The formulas with ~ that it stands for, if it was written so."""

    def text(self, seed: int | None = None) -> str:
        settings = [*self.settings]
        if seed is not None and not any(each.startswith("setseed=") for each in settings):
            settings.append(f"setseed={seed}")
        options = f", {' '.join(settings)}" if settings else ""
        return "\n".join([*self.preparation, f"{self.model}{options} using {self.dataset}"])


@frozen
class Specification:
    equations: tuple[Equation, ...]
    """There is one for all predictors, or one for each. Their terms have their options."""
    family: type[Family]
    weight: Word | None
    options: Options
    """It holds `model_options`, and may hold those of an engine."""
    sources: Sources = field(default_factory=Sources)
    all_predictors: bool = False
    """Whether thresholds and the other parameters all have predictors, as scoring needs."""
    condition: Expression | None = None
    """It chooses the rows."""
    statement: str = ""
    """The request as the user wrote it, for reports."""
    links: Mapping[str, Link] = field(default_factory=dict)
    """The links that replace the usual ones, by parameter."""
    unit_power: float = 1.0
    """Priors of a predictor in the response's unit are relative to this power of its variance."""
    cluster_of: Mapping[str, str] = field(default_factory=dict)
    """For each variable of a higher level, the variable that names its cluster."""
    derived: tuple[Derived, ...] = ()
    """The variables of the table that the formula has computed."""
    implied: ImpliedStatement | None = None

    @property
    def responses(self) -> list[Word]:
        """The left-hand sides that are variables, and not parameters of the family."""
        first, *others = (equation.response for equation in self.equations)
        parameters = self.family.optional_predictors()
        return [first, *(word for word in others if word.text not in parameters)]

    @property
    def terms(self) -> list[TermSpec]:
        return [spec for equation in self.equations for spec in equation.terms]
