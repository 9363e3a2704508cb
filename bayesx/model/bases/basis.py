"""What every basis offers."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import ClassVar

import numpy as np

from bayesx.base.arrays import Floats, Sparse


class Basis(ABC):
    """Functions of a covariate. A subclass is a frozen dataclass that holds all that defines them,
    and is marked as `stored`."""

    continuous: ClassVar[bool] = False
    """Whether the functions mean something between the covariate's values."""
    is_tabulated: ClassVar[bool] = False
    """Whether they are known only at the values that were fitted."""

    @abstractmethod
    def __call__(self, x: Floats) -> Sparse:
        """Evaluates the functions, with a row for each point. Points may have several columns."""

    @property
    def is_differentiable(self) -> bool:
        return False

    def derivative(self, x: Floats) -> Sparse:
        """Evaluates the first derivatives, if the basis is differentiable."""
        raise NotImplementedError

    @property
    def has_remainder(self) -> bool:
        """Whether the basis stands for a stationary field, of which it holds only a part."""
        return False

    def remainder(self, x: Floats) -> Floats:
        """Returns the share of the variance tau^2 that the basis cannot represent at each point."""
        return np.zeros(len(x))

    def shown(self, coefficients: Floats) -> Floats:
        """Returns draws, one to a row, as users see them: without what only serves computation."""
        return coefficients

    @property
    def coefficients_per_knot(self) -> int:
        return 1

    @property
    def chosen_knots(self) -> Floats | None:
        """The knots, if they were chosen by a search and are worth reporting."""
        return None

    def keys(self, covariates: Sequence[str], points: Floats) -> list[tuple[str, Floats]]:
        """Returns the named columns that describe the points in a table of the function."""
        return list(zip(covariates, points.reshape(len(points), -1).T, strict=True))
