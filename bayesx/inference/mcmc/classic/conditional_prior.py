"""Block moves that propose from the prior, given the other coefficients (Knorr-Held 1999).

The acceptance ratio is then the likelihood ratio. Blocks that share neither a row nor an entry of
the penalty are independent, so all blocks of one colour are moved in one pass over the rows.
"""

import numpy as np
from scipy import sparse

from bayesx.base.arrays import Ints, Sparse, totals
from bayesx.base.frozen import frozen
from bayesx.inference.mcmc.likelihoods.rows import LinearPredictors
from bayesx.inference.mcmc.state import State
from bayesx.inference.mcmc.updaters.updater import Tally, Updater
from bayesx.linalg.ordering import reverse_cuthill_mckee
from bayesx.linalg.products import Operator

_TUNE_EVERY = 25
_ACCEPTANCE = 0.35, 0.65
"""Aims inside the papers' 30 to 70 %."""
_LARGEST_TUNED = 60


@frozen
class _Colour:
    coefficients: Ints
    block: Ints
    """The block of each of these coefficients."""
    row_block: Ints
    """The block that each row depends on; `count` for none."""
    count: int
    pull: Operator
    """Takes all coefficients to the change that moves the blocks to their conditional means."""
    root: Operator
    basis: Operator


class ConditionalPriorUpdater(Updater):
    def __init__(
        self,
        label: str,
        member: int,
        rows: LinearPredictors,
        state: State,
        rng: np.random.Generator,
        sizes: tuple[int | None, int | None] = (None, None),
    ) -> None:
        """Each sweep draws its block size between the two `sizes`; without any, they are tuned."""
        super().__init__(state, rng)
        self.label, self._rows = label, rows
        self._part = state.design.parts[member]
        term, prior = self._part.term, self._part.prior
        (self._component,) = self._part.components
        self._basis, self._penalty = term.basis(term.values), prior.penalty
        self._stride, natural = term.basis.coefficients_per_knot, np.arange(term.size)
        self._order: Ints = (
            natural if self._stride > 1 else reverse_cuthill_mckee(abs(self._penalty))
        )
        self._carrier = state.design.coordinates.carrier(term.multiplier_name)
        self._tuned = sizes == (None, None)
        self._largest = max(1, (term.size // 2 if self._tuned else prior.rank) // self._stride)
        self.sizes = (
            min(sizes[0] or 1, self._largest),
            min(sizes[1] or sizes[0] or 2, self._largest),
        )
        self._colourings: dict[int, list[_Colour]] = {}
        self._sweeps = 0
        self.tallies["coefficients"] = Tally()

    def _blocks(self, size: int) -> list[Ints]:
        """A block that holds a whole flat direction has no conditional prior: it is split."""
        blocks = []
        for start in range(0, len(self._order), size):
            block = self._order[start : start + size]
            strengths = (
                np.linalg.eigvalsh(self._penalty[block][:, block].toarray()) if size > 1 else [1]
            )
            proper = strengths[0] > 1e-12 * strengths[-1]
            blocks += [block] if proper else np.split(block, len(block))
        return blocks

    def _colouring(self, size: int) -> list[_Colour]:
        blocks = self._blocks(size)
        owner = np.empty(len(self._order), int)
        owner[np.concatenate(blocks)] = np.repeat(np.arange(len(blocks)), [len(b) for b in blocks])
        member = sparse.csr_array((np.ones(len(owner)), (np.arange(len(owner)), owner)))
        touches = abs(self._basis) @ member
        linked = (touches.T @ touches + member.T @ abs(self._penalty) @ member).tocsr()
        colours = np.full(len(blocks), -1)
        for b in range(len(blocks)):
            taken = set(colours[linked.indices[linked.indptr[b] : linked.indptr[b + 1]]].tolist())
            colours[b] = min(set(range(len(taken) + 1)) - taken)
        chosen = (np.flatnonzero(colours == colour) for colour in range(colours.max() + 1))
        return [self._colour([blocks[b] for b in each], touches[:, each]) for each in chosen]

    def _colour(self, blocks: list[Ints], touches: Sparse) -> _Colour:
        coefficients = np.concatenate(blocks)
        rows = self._penalty[coefficients]
        inner = rows[:, coefficients]
        if len(coefficients) == len(blocks):
            root = sparse.diags_array(inner.diagonal() ** -0.5, format="csr")
        else:
            ends = np.cumsum([len(block) for block in blocks])
            pieces = (inner[a:b, a:b].toarray() for a, b in zip([0, *ends], ends, strict=False))
            root = sparse.block_diag(
                [sparse.csr_array(np.linalg.inv(np.linalg.cholesky(k)).T) for k in pieces], "csr"
            )
        value_block = np.full(touches.shape[0], len(blocks))
        value_block[touches.nonzero()[0]] = touches.nonzero()[1]
        return _Colour(
            coefficients,
            np.repeat(np.arange(len(blocks)), [len(block) for block in blocks]),
            value_block[self._component.index],
            len(blocks),
            Operator(-root @ (root.T @ rows)),
            Operator(root),
            Operator(self._basis[:, coefficients]),
        )

    def step(self) -> None:
        state, part, likelihood, rng = self.state, self._part, self._rows.likelihood, self.rng
        size = int(rng.integers(self.sizes[0], self.sizes[1] + 1))
        if size not in self._colourings:
            self._colourings[size] = self._colouring(size * self._stride)
        full = np.zeros(len(self._order))
        full[part.free] = state.coefficients[part.columns]
        deviation = state.hyperparameters[part.slots.start] ** -0.5
        start = eta = self._rows.predictor(state.design.equation)
        fit = likelihood.rows(eta)
        for colour in self._colourings[size]:
            change = colour.pull(full) + colour.root(rng.normal(0, deviation, len(colour.block)))
            new_eta = eta + self._component.on_rows(colour.basis(change))
            new_fit = likelihood.rows(new_eta)
            log_ratios = totals(colour.row_block, new_fit - fit, colour.count + 1)[:-1]
            is_accepted = np.append(
                self.tallies["coefficients"].decide_each(rng, log_ratios), False
            )
            full[colour.coefficients] += change * is_accepted[colour.block]
            moved = is_accepted[colour.row_block]
            eta, fit = np.where(moved, new_eta, eta), np.where(moved, new_fit, fit)
        self._rows.shift(state.design.equation, eta - start)
        for position, centring in part.held.items():
            if centring.role == "moves":
                assert self._carrier is not None
                state.coefficients += full[position] * self._carrier
            full -= full[position] * centring.direction
        state.coefficients[part.columns] = full[part.free]
        self._sweeps += 1
        if self.tuning and self._tuned and self._sweeps % _TUNE_EVERY == 0:
            self._tune()

    def _tune(self) -> None:
        tally, largest = self.tallies["coefficients"], self.sizes[1]
        share = tally.accepted / tally.tried
        direction = (share > _ACCEPTANCE[1]) - (share < _ACCEPTANCE[0])
        largest += direction * max(1, largest // 4)
        largest = max(1, min(largest, self._largest, _LARGEST_TUNED))
        self.sizes = max(1, largest - 2), largest
        self.tallies["coefficients"] = Tally()
