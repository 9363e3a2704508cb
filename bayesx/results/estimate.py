"""A posterior mode and its normal approximation, as REML gives them.

Functions are reported with mean 0 over their distinct values, and the intercept takes the rest.
Every reported quantity is linear in the coefficients, and has the standard error that goes with it.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from statistics import NormalDist
from typing import Any

import numpy as np
from scipy import sparse

from bayesx.base.arrays import Floats, Sparse
from bayesx.base.resources import require_memory
from bayesx.linalg.penalised import PenalisedSystem
from bayesx.model.design import Design
from bayesx.model.scoring import Equations, Evaluation, Placed
from bayesx.model.terms.term import Term
from bayesx.results.posterior import Posterior
from bayesx.results.summaries import Levels, Summary, chunks


@dataclass(frozen=True)
class VarianceEstimate:
    variance: float
    smoothing: float
    freedom: float
    """Of the penalised part."""
    stopped: bool


@dataclass(frozen=True)
class Function:
    number: int
    label: str
    placed: Placed
    variances: list[VarianceEstimate]

    @property
    def term(self) -> Term:
        return self.placed.part.term

    @property
    def design(self) -> Design:
        return self.placed.design

    @property
    def freedom(self) -> float:
        part = self.placed.part
        return (
            part.size
            - len(part.constraints)
            - self.term.shape.rank
            + sum(v.freedom for v in self.variances)
        )

    @cached_property
    def level(self) -> Floats:
        """The combination of the term's coefficients that is taken out of it, or 0."""
        term, free = self.term, self.placed.part.free
        if term.view == "groups" or (term.multiplier_name and not term.asks("center")):
            return np.zeros(len(free))
        if term.shape.constant is None and any(v.role == "constraint" for v in term.shape.levels):
            return np.zeros(len(free))
        own_points = term.shape.points is not None and not term.shape.continuous
        basis = term.shape.basis(term.points if own_points else term.values)
        return np.asarray((basis.mean(axis=0) @ self.recentring)[free])

    @cached_property
    def recentring(self) -> Sparse:
        """Gives mean 0 to the parts of a map that have no data."""
        matrix = sparse.eye_array(self.term.shape.size, format="csr")
        for level in (each for each in self.term.shape.levels if each.role == "unobserved"):
            matrix = matrix - sparse.csr_array([level.direction]).T @ sparse.csr_array(
                [level.weights]
            )
        return matrix


@dataclass(frozen=True)
class Estimate:
    equations: Equations
    coefficients: Floats
    at: Evaluation
    system: PenalisedSystem
    """Factored at the estimate."""
    scale: float
    variances: dict[int, list[VarianceEstimate]]
    """By the id of the part."""
    freedom: float
    iterations: int
    trouble: str
    solution: dict[str, Any]
    """What it takes to store it."""

    @cached_property
    def functions(self) -> list[Function]:
        """Numbered from 1, by type; a varying form follows the plain ones of its type."""
        placed = [each for each in self.equations.placed if each.part.term.variance]
        first = {p.part.term.label: i for i, p in reversed(list(enumerate(placed)))}
        placed.sort(
            key=lambda p: (
                p.part.term.order,
                bool(p.part.term.multiplier_name),
                first[p.part.term.label],
            )
        )
        labels = (self.prefix(p.design) + p.part.term.label for p in placed)
        return [
            Function(i, label, p, self.variances[id(p.part)])
            for i, (label, p) in enumerate(zip(labels, placed, strict=True), 1)
        ]

    def prefix(self, design: Design) -> str:
        if design is self.equations.common:
            return ""
        family = self.equations.family
        return (
            f"threshold {design.equation + 1}: "
            if family.ordered
            else family.prefix(design.equation)
        )

    def _summary(self, mean: Floats, variance: Floats, levels: Levels) -> Summary:
        deviation = np.sqrt(self.scale * np.maximum(variance, 0))
        z = np.array([NormalDist().inv_cdf(percent / 100) for percent in levels.percents])
        return Summary(levels, mean, deviation, mean + z[:, None] * deviation)

    def combinations(self, rows: Floats, levels: Levels) -> Summary:
        return self._summary(
            rows @ self.coefficients, (rows * self.system.solve(rows.T).T).sum(axis=1), levels
        )

    def _spread(self, function: Function, rows: Sparse) -> Sparse:
        """From the term's coefficients to all."""
        rows, start = rows.tocsr(), function.placed.columns[0]
        return sparse.csr_array(
            (rows.data, rows.indices + start, rows.indptr), (rows.shape[0], self.system.size)
        )

    def _rows(self, function: Function, points: Floats, derivative: bool) -> tuple[Sparse, Floats]:
        shape, free = function.term.shape, function.placed.part.free
        basis = shape.derivative if derivative and shape.derivative else shape.basis
        level = np.zeros(self.system.size)
        level[function.placed.columns] = 0 if derivative else function.level
        return self._spread(function, (basis(points) @ function.recentring)[:, free]), level

    def values(self, function: Function, points: Floats) -> Floats:
        rows, level = self._rows(function, points, False)
        return rows @ self.coefficients - level @ self.coefficients

    def describe(
        self, function: Function, points: Floats, levels: Levels, derivative: bool = False
    ) -> Summary:
        rows, level = self._rows(function, points, derivative)
        own, size = function.placed.columns, self.system.size
        if np.diff(rows.indptr).max() <= 1:
            variance = (rows * rows) @ self.system.inverse(np.arange(size), np.arange(size))
        else:
            units = np.zeros((size, len(own)))
            units[own, np.arange(len(own))] = 1
            covariance, local = self.system.solve(units)[own], rows[:, own]
            variance = np.concatenate(
                [
                    (local[part] * (local[part] @ covariance)).sum(axis=1)
                    for part in chunks(len(points), len(own))
                ]
            )
        image = self.system.solve(level)
        variance += level @ image - 2 * (rows @ image)
        if (remainder := function.term.reported_remainder(points)) is not None:
            variance += remainder / function.variances[0].smoothing
        return self._summary(rows @ self.coefficients - level @ self.coefficients, variance, levels)

    def linear_effects(self, design: Design) -> Floats:
        """A row for each of a design's columns, the intercept first, with the levels it takes."""
        formula, equations = design.formula, self.equations
        count = len(formula.columns)
        own = [
            p.columns for p in equations.placed if p.design is design and not p.part.term.variance
        ]
        rows, skipped = np.zeros((count, self.system.size)), int(design is equations.common)
        rows[np.arange(skipped, count), np.concatenate([np.empty(0, int), *own])] = 1
        rows[0] -= design.origins[:count] @ rows
        for function in (each for each in self.functions if each.design is design):
            if (position := formula.slope_position(function.term.multiplier_name)) is not None:
                rows[position, function.placed.columns] += function.level
        common = equations.model.common
        if common and equations.common and not skipped:
            rows[0] += (
                common.loadings[design.equation].sum() * self.linear_effects(equations.common)[0]
            )
        return rows

    @cached_property
    def criteria(self) -> dict[str, float]:
        """As BayesX reports them; `loglike` is -2 log-likelihood, if Gaussian without 2 pi."""
        equations, family = self.equations, self.equations.family
        rows, misfit = equations.observations, -2 * float(self.at.log_likelihood.sum())
        deviance = math.nan if family.timed else float(equations.deviances(self.at).sum())
        if family.dispersed_by_scale:
            given = equations.response, equations.weights, self.at.eta[0], np.array([self.scale])
            misfit = -2 * float(
                family.log_likelihood(*given).sum()
            ) - family.quadratic * rows * math.log(2 * math.pi)
        criteria = {
            "loglike": misfit,
            "df": self.freedom,
            "aic": misfit + 2 * self.freedom,
            "bic": misfit + math.log(rows) * self.freedom,
            "gcv": deviance / rows / (1 - self.freedom / rows) ** 2,
        }
        return {name: value for name, value in criteria.items() if not math.isnan(value)}

    def posterior(self, rng: np.random.Generator, size: int = 2000) -> Posterior:
        equations, model = self.equations, self.equations.model
        require_memory(4.0 * size * self.system.size, "draws from the estimate", "Use fewer terms.")
        noise = math.sqrt(self.scale) * self.system.sample(rng, size // 2).T
        draws = self.coefficients + np.vstack([noise, -noise])
        designs = [*equations.own, *filter(None, [equations.common])]
        coefficients = [d.reported(equations.working(d, draws)).T for d in designs]
        variances = {id(f.term): np.array([f.variances[0].variance]) for f in self.functions}
        psi = np.full((int(model.family.dispersed_by_scale), size), self.scale)
        return Posterior(model, coefficients, variances, psi, equations.vector, normal=True)

    def predictors(self) -> Floats:
        """In all rows, also those of weight 0; one predictor to a row."""
        equations, model = self.equations, self.equations.model

        def in_all_rows(design: Design) -> Floats:
            return design.formula.evaluate(
                design.reported(equations.working(design, self.coefficients)[None])[0]
            )

        eta = np.array([in_all_rows(design) for design in equations.own])
        if equations.common and model.common:
            eta += model.common.loadings @ in_all_rows(equations.common).reshape(-1, eta.shape[1])
        return eta
