"""Sets a search up, and runs it."""

from collections.abc import Callable

import numpy as np

from bayesx.base.arrays import Floats
from bayesx.base.errors import BayesXError
from bayesx.base.options import Options
from bayesx.model.formula import Formula
from bayesx.model.identification import check_equations
from bayesx.model.model import Model
from bayesx.model.scoring import Equations
from bayesx.selection.criteria import scale_of, training_rows
from bayesx.selection.fitting import Point, Sample
from bayesx.selection.grids import PILOT_SMOOTHING, grid_of, pilot_smoothing
from bayesx.selection.search import Search, Step
from bayesx.selection.submodels import submodel
from bayesx.selection.units import LINEAR, OUT, Choice, changed, units_of


class Selection:
    def __init__(self, model: Model, formula: Formula, options: Options, seed: int) -> None:
        """`model` has the linear alternatives, and `formula` has not."""
        self.options, self.rng = options, np.random.default_rng(seed)
        self.equations = equations = Equations(model)
        self.units = units = units_of(equations, formula)
        full = tuple(PILOT_SMOOTHING if unit.placed else LINEAR for unit in units)
        whole = Equations(submodel(equations, units, full, 1.0)[0])
        check_equations(whole, whole.gram(whole.evaluate(whole.start()).weights))
        sample = Sample(equations, units, options["factorisation"])
        start = sample.point(equations.start())
        full = tuple(pilot_smoothing(unit, start) if unit.placed else LINEAR for unit in units)
        pilot = _fitted(sample, full, start.coefficients)
        self.grids = [grid_of(sample, i, pilot, options) for i in range(len(units))]
        self._training = training_rows(equations, options, self.rng)
        self.path: list[Step] = []

    def _search(self, y: Floats) -> tuple[Search, Sample]:
        """Also the sample of all rows."""
        given = self.equations, self.units, self.options["factorisation"]
        whole = Sample(*given)
        samples = [whole if rows.all() else Sample(*given, rows) for rows in self._training]
        for sample in (whole, *samples):
            sample.response = y
        return Search(samples, self.grids, self.options), whole

    def _start(self) -> Choice:
        start = tuple(grid.start for grid in self.grids)
        for i in [
            i for unit, code in zip(self.units, start, strict=True) if code for i in unit.needs
        ]:
            if start[i] == OUT:
                start = changed(start, i, list(self.grids[i].freedoms)[1])
        return start

    def select(
        self, tried: Callable[[Choice, float], None], reached: Callable[[Step], None]
    ) -> None:
        def record(step: Step) -> None:
            self.path.append(step)
            reached(step)

        search, whole = self._search(self.equations.response)
        search.tried, search.reached = tried, record
        near = [sample.point(self.equations.start()) for sample in search.samples]
        best = search.run(self._start(), near)
        self.choice, self.value, self.converged = best.choice, best.value, search.converged
        self.point = _fitted(whole, best.choice, best.points[0].coefficients)
        self.freedom = whole.freedom(self.choice, self.point)
        self.scale = scale_of(self.equations, self.point.at)

    def reselect(self, y: Floats) -> tuple[Choice, Floats]:
        """For other responses, starting from the selected model."""
        search, whole = self._search(y)
        near = [sample.point(self.point.coefficients) for sample in search.samples]
        best = search.run(self.choice, near)
        return best.choice, _fitted(whole, best.choice, best.points[0].coefficients).coefficients


def _fitted(sample: Sample, choice: Choice, start: Floats) -> Point:
    if (point := sample.fit(choice, sample.point(start))) is None:
        cause = "the penalised equations are singular"
        raise BayesXError(cause, "Look for terms that nearly repeat each other.")
    return point
