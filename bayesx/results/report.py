"""What plots and scripts may ask of any engine's results."""

from collections.abc import Sequence
from typing import Any, ClassVar, Protocol

import numpy as np

from bayesx.base.arrays import Floats
from bayesx.model.model import Model
from bayesx.model.terms.term import Term
from bayesx.results.layouts import Named
from bayesx.results.posterior import Posterior
from bayesx.results.summaries import Levels, Summary


class Numbered(Protocol):
    """A penalised term of a fit."""

    @property
    def number(self) -> int: ...
    @property
    def label(self) -> str: ...
    @property
    def term(self) -> Term: ...


class Report(Protocol):
    """An `effect` is one of `effects`."""

    centre: ClassVar[str]
    """The column of the point estimate."""

    @property
    def model(self) -> Model: ...
    @property
    def levels(self) -> Levels: ...
    @property
    def effects(self) -> Sequence[Numbered]: ...
    @property
    def functions(self) -> dict[int, Summary]:
        """By term number, at the points of the result files."""

    @property
    def bounds(self) -> list[str]:
        """The columns of the intervals, from the lowest up; none if there are no intervals."""

    def columns(self, summary: Summary) -> dict[str, Floats]: ...

    def describe(self, effect: Any, points: Floats, statement: str = "") -> Summary:
        """The function; or its `derivative`, `simultaneous` bands or `marginal` effect."""

    def values(self, effect: Any, points: Floats) -> Floats: ...

    def posterior(self, rng: np.random.Generator) -> Posterior: ...

    def estimates(self) -> Named: ...
