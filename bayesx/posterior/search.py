"""The record of a search for a model."""

from bayesx.base.frozen import frozen
from bayesx.base.stored import stored


@stored("visit")
@frozen
class Visit:
    """The criterion's value after a term's visit, or at the end of an iteration."""

    iteration: int
    term: int
    """It counts from 1, and is 0 at the end of an iteration."""
    value: float
    formula: str
    """The model at the end of an iteration."""


@stored("form of a term")
@frozen
class TermForm:
    code: float
    """It is 0 for a term that is left out, -1 for a linear one, and else lambda."""
    edf: float
    count: int
    """How often a bootstrap selected it."""


@stored("selected term")
@frozen
class SelectedTerm:
    """A term of the formula in one predictor, with the forms that it could take."""

    label: str
    type: str
    """It is empty unless the term can be smooth."""
    multiplier: str
    covariates: tuple[str, ...]
    equation: int
    chosen: TermForm
    text: str
    """The chosen form, as a term of a formula."""
    forms: tuple[TermForm, ...]

    @property
    def variables(self) -> tuple[str, ...]:
        return (self.multiplier, *self.covariates) if self.multiplier else self.covariates


@stored("search")
@frozen
class SearchRecord:
    formula: str
    """The selected model."""
    value: float
    edf: float
    path: tuple[Visit, ...]
    terms: tuple[SelectedTerm, ...]
    selections: int
    """The number of data sets in a bootstrap, the data themselves included; else 0."""
    seed: int | None
    """It is None if nothing was random."""
