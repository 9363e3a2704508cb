"""The four searches. The adaptive one refits only the term that it visits; the others refit all."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from bayesx.base.errors import BayesXError
from bayesx.base.frozen import frozen
from bayesx.base.options import Options
from bayesx.inference.selection.criteria import judge
from bayesx.inference.selection.fitting import CandidateFit, TrainingSample
from bayesx.inference.selection.grids import Grid
from bayesx.inference.selection.units import LINEAR, Choice, changed, is_allowed

_TIE = 1e-9
_SIGNS = {"increasing": 1, "decreasing": -1}


@frozen
class Candidate:
    choice: Choice
    value: float
    points: list[CandidateFit]
    """There is one for each training sample."""


@frozen
class SearchStep:
    iteration: int
    visit: int
    """It counts the units from 1, and is 0 for the model with which an iteration ends."""
    choice: Choice
    value: float


@dataclass
class Search:
    samples: list[TrainingSample]
    grids: Sequence[Grid]
    options: Options
    tried: Callable[[Choice, float], None] = lambda *_: None
    reached: Callable[[SearchStep], None] = lambda _: None
    converged: bool = True

    def candidate(
        self, choice: Choice, near: list[CandidateFit], only: int | None = None
    ) -> Candidate:
        units, refused = self.samples[0].units, Candidate(choice, math.inf, near)
        if not is_allowed(units, choice):
            return refused
        points = []
        for sample, start in zip(self.samples, near, strict=True):
            if (point := sample.fit(choice, start, only)) is None:
                return refused
            points.append(point)
        for unit, code in zip(units, choice, strict=True):
            sign = _SIGNS.get(unit.options.values.get("monotone", ""), 0)
            if sign and code == LINEAR and sign * points[0].coefficients[unit.linear[0]] < 0:
                return refused
        value = judge(self.options, choice, list(zip(self.samples, points, strict=True)))
        return refused if math.isnan(value) else Candidate(choice, float(value), points)

    def _best(self, now: Candidate, choices: list[Choice], only: int | None) -> Candidate:
        """Returns the best of the choices, and of equally good ones the first."""
        best = None
        for choice in choices:
            unchanged = choice == now.choice and only is None
            found = now if unchanged else self.candidate(choice, now.points, only)
            self.tried(choice, found.value)
            if best is None or found.value + _TIE * (1 + abs(found.value)) < best.value:
                best = found
        return best if best and math.isfinite(best.value) else now

    def _sweep(self, now: Candidate, iteration: int, adaptive: bool) -> Candidate:
        for i, grid in enumerate(self.grids):
            now = self._best(
                now,
                [changed(now.choice, i, code) for code in grid.edfs],
                i if adaptive else None,
            )
            self.reached(SearchStep(iteration, i + 1, now.choice, now.value))
            if adaptive:
                points = [s.refreshed(p) for s, p in zip(self.samples, now.points, strict=True)]
                now = Candidate(now.choice, now.value, points)
        return self.candidate(now.choice, now.points) if adaptive else now

    def _neighbours(self, choice: Choice) -> Iterator[Choice]:
        for i, grid in enumerate(self.grids):
            codes = list(grid.edfs)
            at = codes.index(choice[i])
            yield from (
                changed(choice, i, codes[k]) for k in (at - 1, at + 1) if 0 <= k < len(codes)
            )

    def run(self, start: Choice, near: list[CandidateFit]) -> Candidate:
        best, iteration, name = self.candidate(start, near), 0, self.options["algorithm"]
        self.reached(SearchStep(0, 0, start, best.value))
        for stage in ("cdescent1", "cdescent2") if name == "cdescent3" else (name,):
            now, seen = best, set[Choice]()
            while now.choice not in seen and iteration < self.options["steps"]:
                seen.add(now.choice)
                iteration += 1
                if stage == "stepwise":
                    now = self._best(now, [now.choice, *self._neighbours(now.choice)], None)
                else:
                    now = self._sweep(now, iteration, stage == "cdescent1")
                self.reached(SearchStep(iteration, 0, now.choice, now.value))
                best = now if now.value <= best.value else best
            self.converged = now.choice in seen or not iteration
        if not math.isfinite(best.value):
            cause = f"{self.options['criterion']} has no value for the start model or near it"
            raise BayesXError(cause, "Start from a smaller model, or force fewer terms.")
        return best
