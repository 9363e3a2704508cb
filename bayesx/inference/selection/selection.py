"""Sets a search up, and runs it."""

from collections.abc import Callable, Sequence

import numpy as np

from bayesx.base.arrays import Floats
from bayesx.base.errors import BayesXError
from bayesx.base.options import Options
from bayesx.inference.latent.identification import check_equations
from bayesx.inference.latent.scoring import ScoringEquations, require_scoring
from bayesx.inference.selection.criteria import scale_of, training_rows
from bayesx.inference.selection.fitting import CandidateFit, TrainingSample
from bayesx.inference.selection.grids import PILOT_SMOOTHING, grid_of, pilot_smoothing
from bayesx.inference.selection.search import Search, SearchStep
from bayesx.inference.selection.submodels import submodel
from bayesx.inference.selection.units import LINEAR, OUT, Choice, changed, units_of
from bayesx.model.formula import TermSpec
from bayesx.model.model import Model


class Selection:
    def __init__(
        self, model: Model, formula: Sequence[TermSpec], options: Options, seed: int
    ) -> None:
        """`model` has the linear alternatives, and `formula` has not."""
        require_scoring(model)
        self.options, self.rng = options, np.random.default_rng(seed)
        self.equations = equations = ScoringEquations(model)
        self.units = units = units_of(equations, formula)
        full = tuple(PILOT_SMOOTHING if unit.placed else LINEAR for unit in units)
        whole = ScoringEquations(submodel(equations, units, full, 1.0)[0])
        check_equations(whole, whole.information(whole.evaluate(whole.start())))
        sample = TrainingSample(equations, units, options["factorisation"])
        start = sample.point(equations.start())
        full = tuple(pilot_smoothing(unit, start) if unit.placed else LINEAR for unit in units)
        pilot = _fitted(sample, full, start.coefficients)
        self.grids = [grid_of(sample, i, pilot, options) for i in range(len(units))]
        self._training = training_rows(equations, options, self.rng)
        self.path: list[SearchStep] = []

    def _search(self, y: Floats) -> tuple[Search, TrainingSample]:
        """Returns a search for these responses, and the sample of all rows."""
        given = self.equations, self.units, self.options["factorisation"]
        whole = TrainingSample(*given)
        samples = [whole if rows.all() else TrainingSample(*given, rows) for rows in self._training]
        for sample in (whole, *samples):
            sample.response = y
        return Search(samples, self.grids, self.options), whole

    def _start(self) -> Choice:
        start = tuple(grid.start for grid in self.grids)
        for i in [
            i for unit, code in zip(self.units, start, strict=True) if code for i in unit.needs
        ]:
            if start[i] == OUT:
                start = changed(start, i, list(self.grids[i].edfs)[1])
        return start

    def select(
        self, tried: Callable[[Choice, float], None], reached: Callable[[SearchStep], None]
    ) -> None:
        def record(step: SearchStep) -> None:
            self.path.append(step)
            reached(step)

        search, whole = self._search(self.equations.response)
        search.tried, search.reached = tried, record
        near = [sample.point(self.equations.start()) for sample in search.samples]
        best = search.run(self._start(), near)
        self.choice, self.value, self.converged = best.choice, best.value, search.converged
        self.point = _fitted(whole, best.choice, best.points[0].coefficients)
        self.edf = whole.edf(self.choice, self.point)
        self.scale = scale_of(self.equations, self.point.at)

    def reselect(self, y: Floats) -> tuple[Choice, Floats]:
        """Selects for other responses, starting from the selected model."""
        search, whole = self._search(y)
        near = [sample.point(self.point.coefficients) for sample in search.samples]
        best = search.run(self.choice, near)
        return best.choice, _fitted(whole, best.choice, best.points[0].coefficients).coefficients


def _fitted(sample: TrainingSample, choice: Choice, start: Floats) -> CandidateFit:
    if (point := sample.fit(choice, sample.point(start))) is None:
        cause = "the penalised equations are singular"
        raise BayesXError(cause, "Look for terms that nearly repeat each other.")
    return point
