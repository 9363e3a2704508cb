"""The only updater of a model that is one block, with any baselines and thresholds inside it."""

import functools
import math

import numpy as np
from scipy import sparse

from bayesx.base.arrays import Floats, Sparse
from bayesx.base.compiled import Direct
from bayesx.base.threads import Threads
from bayesx.inference.latent.design import gram_function
from bayesx.inference.mcmc.block import Block
from bayesx.inference.mcmc.hamiltonian import Position, Posterior, Unbounded, visit
from bayesx.inference.mcmc.likelihoods.levels import LevelShifts, skew_of
from bayesx.inference.mcmc.likelihoods.rows import LinearPredictors
from bayesx.inference.mcmc.updaters.proposal import FittedProposal
from bayesx.inference.mcmc.updaters.trajectory import Kicks, Trajectories
from bayesx.inference.mcmc.updaters.turns import Persistence, Turns
from bayesx.inference.mcmc.updaters.updater import Tally, Updater
from bayesx.inference.mcmc.whole.offers import OfferQueue, judge_of, queue_length
from bayesx.inference.mcmc.whole.sweeps import ShiftedCentres, sweeps
from bayesx.inference.mcmc.whole.targets import WholeModel
from bayesx.linalg.constraints import no_constraints
from bayesx.linalg.root import Root, WhitenedNormal
from bayesx.linalg.storage import Entries

_DIFFERENCE = 1e-6
_FEWEST_SAMPLES, _MOST_SAMPLES, _MOST_ROWS_VISITED = 20, 300, 2_000_000
"""The approximation is fitted at draws from the burn-in, as many as these limits allow."""


class WholeUpdater(Updater):
    """Fits a normal approximation during the burn-in, and makes `sweeps` in its coordinates."""

    takes_turns = True

    def __init__(
        self,
        block: Block,
        whole: WholeModel,
        rows: LinearPredictors,
        proposal: FittedProposal | None,
        rng: np.random.Generator,
        threads: Threads,
    ) -> None:
        super().__init__(block.state, rng)
        self._block, self._whole, self._rows, self._proposal = block, whole, rows, proposal
        family, design = rows.family, block.state.design
        names = dict.fromkeys(each.name for each in family.constants if whole.constants)
        self.label = " + ".join([block.label, *names])
        self._size = block.size + whole.constants
        self._inner = design.columns_of(whole.parts)
        self._border = np.setdiff1d(np.arange(self._size), self._inner)
        self._trajectories, self._turns, self._persistence = Trajectories(), Turns(), Persistence()
        self._gram_of = gram_function(whole.parts, threads)
        self._samples: list[tuple[Floats, Floats]] = []
        """Coefficients from the burn-in, each with the weights of the prior's matrices."""
        self._seen, self._spacing = 0, 1
        affordable = _MOST_ROWS_VISITED // (whole.parts[0].rows * (1 + len(self._border)))
        self._most_samples = min(max(affordable, _FEWEST_SAMPLES), _MOST_SAMPLES)
        self.tallies["coefficients"] = Tally()

    def start(self) -> bool:
        """Takes over the chain's state. False if the log posterior is not concave there."""
        rows, coefficients = self._rows, self.state.coefficients
        if self._whole.constants:
            coefficients = np.r_[coefficients, rows.family.to_free(rows.psi)]
        information, linear = self._approximation([coefficients])
        length = queue_length(self._size)
        ceiling = self._block.ceiling(information[: self._block.size, : self._block.size])
        self._queue = OfferQueue(*judge_of(self._block, ceiling), self._proposal, self.rng, length)
        if self._proposal:
            self.tallies["variances"] = Tally()
        return self._use(information, linear, coefficients)

    def _approximation(self, samples: list[Floats]) -> tuple[Sparse, Floats]:
        """Returns G and b, which give the samples' mean curvature and their mean gradient."""
        whole, size, count, border = self._whole, self._size, len(samples), self._border
        weights = functools.reduce(np.add, map(whole.weights, samples)) / count
        inner = self._gram_of(weights).tocoo()
        places = self._inner[inner.row], self._inner[inner.col]
        information = sparse.csr_array((inner.data, places), (size, size))
        gradients, bends = np.empty((count, size)), np.zeros((len(border), size))
        for sample, gradient in zip(samples, gradients, strict=True):
            gradient[:] = whole.target.log_likelihood(sample)[1]
            for bend, column in zip(bends, border, strict=True):
                moved = sample.copy()
                moved[column] += _DIFFERENCE
                bend += (gradient - whole.target.log_likelihood(moved)[1]) / (_DIFFERENCE * count)
        if len(border):
            bends[:, border] /= 2
            edge = sparse.eye_array(size, format="csc")[:, border] @ sparse.csr_array(bends)
            information = (information + edge + edge.T).tocsr()
        return information, gradients.mean(axis=0) + information @ np.mean(samples, axis=0)

    def _level_shifts(self, information: Sparse, coefficients: Floats) -> LevelShifts:
        intercept = np.arange(self._size) == 0
        skew = skew_of(lambda change: self._whole.weights(coefficients + change * intercept))
        typical = np.array([each for _, each in self._samples] or [self._queue.standing.weights])
        return LevelShifts.of(self._block, information.diagonal(), skew, typical)

    def _use(self, information: Sparse, linear: Floats, coefficients: Floats) -> bool:
        """Goes over to an approximation's coordinates, unless it is not definite."""
        penalties, weights = self._block.penalties, self._queue.standing.weights.copy()
        entries = Entries.of([information]).followed_by(penalties.prior.entries)
        analysis = self._block.analysis_of(entries.pattern(self._size))
        root, spare = (Root(analysis, entries, no_constraints(self._size)) for _ in range(2))
        if not math.isfinite(log_determinant := root.factorise(weights)):
            return False
        levels = self._level_shifts(information, coefficients)
        centres = ShiftedCentres(
            linear, information[[0]].toarray()[0], np.zeros(self._queue.length)
        )
        linear = linear + levels.at(weights) * centres.direction
        posterior = Posterior(self._whole.target, penalties.entries, linear, Unbounded())
        weighted = information @ coefficients + penalties.entries.pull(weights, coefficients)
        current = WhitenedNormal(root.frame, root.whiten(linear))
        whitened = root.whiten(weighted - linear)
        coefficients, remainder, force = visit(posterior, current, weights, whitened)
        if not math.isfinite(remainder):
            return False
        self._here = Position(weights, whitened, coefficients, force, np.array([remainder]))
        self._gaussians = current, WhitenedNormal(spare.frame, np.empty(self._size))
        self._posterior, self._log_determinant = posterior, log_determinant
        self._levels, self._centres = levels, centres
        self._queue.discard()
        self._sweeps = Direct(sweeps, self._whole.is_compiled and root.compiled)
        self.factorisation = analysis.name
        return True

    def advance(self, most: int) -> int:
        queue = self._queue
        start, stop, log_weight = queue.next_stretch(most if self._sweeps.is_compiled else 1)
        if start == 0:
            interval = self._turns.trajectory_interval
            self._kicks = Kicks.drawn(self.rng, queue.length, self._size, interval)
            self._centres.shifts[:] = self._levels.at(queue.offers.weights)
        elif queue.is_walk:
            self._centres.shifts[start] = self._levels.at(queue.offers.weights[start])
        present, plan = (
            (log_weight, self._log_determinant),
            (start, stop, *self._trajectories.plan()),
        )
        moves, last, self._log_determinant, taken, log_ratio = self._sweeps.call(
            self._posterior,
            self._gaussians,
            self._here,
            queue.offers,
            self._kicks,
            self._centres,
            present,
            plan,
        )
        if moves % 2:
            self._gaussians = self._gaussians[1], self._gaussians[0]
        if self._proposal:
            self.tallies["variances"].add(queue.conclude(moves, last, self.tuning), moves)
        self._conclude_trajectories(self._kicks.count_between(start, stop), taken, log_ratio)
        return stop - start

    def _conclude_trajectories(self, tried: int, taken: int, log_ratio: float) -> None:
        self.tallies["coefficients"].add(tried, taken)
        if self.tuning:
            self._trajectories.tune(log_ratio)
            self._persistence.observe(self._here.coefficients)
            self._note_sample()

    def step(self) -> None:
        self.advance(1)

    def _note_sample(self) -> None:
        self._seen += 1
        if self._seen % self._spacing == 0:
            self._samples.append((self._here.coefficients.copy(), self._here.weights.copy()))
        if len(self._samples) > self._most_samples:
            self._samples, self._spacing = self._samples[1::2], 2 * self._spacing

    def adapt(self) -> None:
        self._persistence.review()
        if self._proposal:
            self._proposal.adapt()
            self._queue.discard()
        if self._seen >= _FEWEST_SAMPLES:
            approximation = self._approximation([each for each, _ in self._samples])
            self._use(*approximation, self._here.coefficients)
            self._samples, self._seen, self._spacing = [], 0, 1
            self._trajectories.loosen()

    def stop_tuning(self) -> None:
        super().stop_tuning()
        self._trajectories.fix()
        if self._proposal and self.takes_turns:
            self._turns.settle(self.state.step, self._proposal.persistence, self._persistence)
            self._queue.interval = self._turns.theta_interval
            self._queue.discard()

    def complete(self) -> None:
        block, coefficients = self._block, self._here.coefficients
        self.state.coefficients[:] = coefficients[: block.size]
        self.state.hyperparameters[block.sampled] = block.hyperprior.values(
            self._queue.standing.theta
        )
        if self._whole.constants:
            self._rows.psi = self._rows.family.from_free(coefficients[block.size :])
