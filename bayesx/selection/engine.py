"""Sets a search up, runs it, and repeats it on simulated data."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from bayesx.base.errors import BayesXError
from bayesx.base.options import Options
from bayesx.model.formula import Formula
from bayesx.model.identification import check_equations
from bayesx.model.model import Model
from bayesx.model.scoring import Equations
from bayesx.selection.criteria import scale_of, training_rows
from bayesx.selection.fitting import Point, Sample
from bayesx.selection.grids import grid_of
from bayesx.selection.search import Search, Step
from bayesx.selection.submodels import submodel
from bayesx.selection.units import LINEAR, OUT, Choice, changed, units_of

_PILOT_SMOOTHING = 100.0
"""The fit with all terms at this lambda gives the weights behind the grids."""


class Selection:
    def __init__(self, model: Model, formula: Formula, options: Options, seed: int) -> None:
        """`model` has the linear alternatives, and `formula` has not."""
        self.options, self.rng = options, np.random.default_rng(seed)
        self.equations = equations = Equations(model)
        self.units = units = units_of(equations, formula)
        self._all = Sample(equations, units, options["factorisation"])
        full = tuple(_PILOT_SMOOTHING if unit.placed else LINEAR for unit in units)
        whole = Equations(submodel(equations, units, full, 1.0)[0])
        check_equations(whole, whole.gram(whole.evaluate(whole.start()).weights))
        self._empty = self._all.point(equations.start())
        pilot = self._fitted(full, self._empty)
        self.grids = [grid_of(self._all, i, pilot, options) for i in range(len(units))]
        samples = [
            self._all if rows.all() else Sample(equations, units, options["factorisation"], rows)
            for rows in training_rows(equations, options, self.rng)
        ]
        self._search = Search(samples, self.grids, options)
        self.path: list[Step] = []

    def _fitted(self, choice: Choice, near: Point) -> Point:
        if (point := self._all.fit(choice, near)) is None:
            cause = "the penalised equations are singular"
            raise BayesXError(cause, "Look for terms that nearly repeat each other.")
        return point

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

        search = replace(self._search, tried=tried, reached=record)
        near = [sample.point(self._empty.coefficients) for sample in search.samples]
        best = search.run(self._start(), near)
        self.choice, self.value, self.converged = best.choice, best.value, search.converged
        self.point = self._fitted(best.choice, self._all.point(best.points[0].coefficients))
        self.freedom = self._all.freedom(self.choice, self.point)
        self.scale = scale_of(self.equations, self.point.at)

    def bootstrap(self) -> Iterator[tuple[Choice, Point]]:
        """The selection, and then those on responses that are drawn from its fit."""
        equations, samples, eta = self.equations, self._search.samples, self.point.at.eta
        yield self.choice, self.point
        for _ in range(self.options["bootstrapsamples"]):
            y = equations.family.simulate(
                self.rng,
                equations.weights,
                eta if equations.vector else eta[0],
                np.array([self.scale]),
            )
            for sample in (self._all, *samples):
                sample.response = y
            near = [sample.point(self.point.coefficients) for sample in samples]
            best = self._search.run(self.choice, near)
            yield (
                best.choice,
                self._fitted(best.choice, self._all.point(best.points[0].coefficients)),
            )
