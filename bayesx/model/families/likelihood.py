"""The likelihood of given responses as a function of one predictor, which is what samplers move."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING, Protocol

import numpy as np

from bayesx.base.arrays import Floats
from bayesx.base.postponed import Postponed

if TYPE_CHECKING:
    from bayesx.model.families.densities.passes import Densities, Density
    from bayesx.model.families.family import Family

compiled_forms = Postponed("bayesx.model.families.numerics.forms")
conditionals = Postponed("bayesx.model.families.numerics.conditionals")
_passes = Postponed("bayesx.model.families.densities.passes")


class Evaluable(Protocol):
    def evaluate(self, eta: Floats, /) -> tuple[float, Floats]:
        """Returns the log-likelihood, and each cell's score."""

    def by_cell(self, eta: Floats, /) -> tuple[Floats, Floats]:
        """Returns each cell's log-likelihood, up to what does not depend on eta, and its score."""


class Conditional(Protocol):
    """A compiled form in one predictor that follows the others without the interpreter."""

    def given(self, etas: Floats, equation: int) -> tuple[Evaluable, Floats]:
        """Returns the form at these predictors, and its argument there."""


class EvaluableWithConstants(Protocol):
    def evaluate_with_constants(
        self, eta: Floats, vector: Floats, gradient: Floats
    ) -> tuple[float, Floats]:
        """Does as `evaluate`. The family's constants, on their free scale, are the last entries of
        `vector`, and the derivatives by them are written to the same places of `gradient`."""


class Likelihood:
    """Serves any family. Subclasses do once what does not change, or name a compiled form.

    Here `eta` is the one predictor that moves, with an entry for each row.
    """

    offset: Floats | float = 0.0
    """What to add to the predictor, so that the function is the same whatever the others are."""
    seeks_mode = False
    """It is set where only the mode is wanted, for a likelihood that then needs other weights."""
    mode_tolerance = 1e-11
    """The squared length, in standard errors, of a Newton step that counts as none."""
    least_mode_steps = 0
    """So many steps are taken in any case, where a short one does not prove the mode near."""

    def __init__(self, family: Family, y: Floats, w: Floats) -> None:
        self.family, self.y, self.w = family, y, w
        self.psi = family.start
        self._held: Floats | None = None
        self._equation = 0

    def hold(self, etas: Floats, equation: int, psi: Floats) -> None:
        """Fixes the constant parameters, and all predictors but that of `equation`."""
        self.psi = psi
        if len(etas) > 1:
            self._held, self._equation = etas.copy(), equation

    def _arguments(self, eta: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        if self._held is None:
            return self.y, self.w, eta[None], self.psi
        self._held[self._equation] = eta
        return self.y, self.w, self._held, self.psi

    def rows(self, eta: Floats) -> Floats:
        """Returns each row's log-likelihood, up to what depends on neither eta nor psi."""
        return self.family.log_likelihood(*self._arguments(eta))

    @cached_property
    def _densities(self) -> Densities | None:
        family, (copies, precision) = self.family, self.family.weighting.split(self.w)
        if (stated := family.row_density(self.y, precision)) is None:
            return None
        weights = np.broadcast_to(copies, len(self.w))
        return _passes.Densities(stated, weights, family.positions, self._table())

    def _table(self) -> Floats:
        return self.family.density_constants(self.family.to_free(self.psi))

    def densities(self) -> Densities | None:
        """Returns the family's compiled densities, if it has any, at the present constants."""
        densities = self._densities
        if densities and len(densities.constants.rows):
            densities.constants.set_to(self._table().ravel())
        return densities

    def form(self) -> Evaluable | None:
        """Returns the compiled form of the function for what is held now, if it has one."""
        return self.with_every_term() if len(self.family.positions) == 1 else None

    def with_every_term(self) -> Density | None:
        """Returns the compiled density for what is held now, fit to compare values of psi."""
        densities = self.densities()
        return densities.of(0, is_whole=True) if densities else None

    def conditional(self, predictors: int) -> Conditional | None:
        """Returns the function for any values of the other predictors and of the constants, up to
        terms without this predictor, if that is possible."""
        if predictors == 1 and self.family.estimation == "sampled":
            densities = self.densities()
            return densities.of(0) if densities else None
        form = self.form() if predictors == 1 else None
        return conditionals.AgainstOthers(form) if form else None

    def form_with_constants(self, prior_share: float) -> EvaluableWithConstants | None:
        """Returns a compiled form in which the constants move too, if there is one.

        It needs the rows in the order of their responses, and adds a share of the log prior.
        """
        return None

    def evaluate(self, eta: Floats) -> tuple[float, Floats]:
        """Returns the sum of `rows`, and each row's score."""
        form = self.form()
        return form.evaluate(eta) if form else self.interpreted(eta)

    def interpreted(self, eta: Floats) -> tuple[float, Floats]:
        """Does the work of `evaluate` where there is no compiled form."""
        return self.rows(eta).sum(), self.family.score(*self._arguments(eta))[self._equation]

    def by_cell(self, eta: Floats) -> tuple[Floats, Floats]:
        return self.rows(eta), self.interpreted(eta)[1]

    def weights(self, eta: Floats) -> Floats:
        return self.family.weight(*self._arguments(eta))[self._equation]

    def scoring_weights(self, eta: Floats) -> Floats:
        return self.family.scoring_weight(*self._arguments(eta))[self._equation]

    def jointly(self, etas: Floats, psi: Floats) -> tuple[float, Floats]:
        """Returns the log-likelihood as a function of all predictors, and their scores."""
        given = self.y, self.w, etas, psi
        return self.family.log_likelihood(*given).sum(), self.family.score(*given)

    def value(self, etas: Floats, psi: Floats) -> float:
        """Returns what `jointly` does, without the scores."""
        return self.jointly(etas, psi)[0]

    def mean_weights(self, centre: Floats, deviation: Floats) -> Floats:
        """Returns the mean of `weights` for a normal predictor, if the family needs a sandwich."""
        raise NotImplementedError

    def prior_weights(self, equation: int) -> Floats | float:
        """Returns what a weak prior on a predictor adds to the information in each row."""
        return 0.0
