"""Finds a flat direction along which no row's likelihood ever falls (Albert and Anderson 1984)."""

import numpy as np

from bayesx.base.arrays import Floats, Ints, Sparse
from bayesx.inference.latent.design import Design, explicit

_SAMPLE = 20_000


def separating_direction(design: Design, flat: Sparse, sides: Floats) -> Floats | None:
    """Returns a mix of the columns of `flat` that moves no row away from its open side."""
    if not sides.any():
        return None
    candidates = np.eye(flat.shape[1])
    if not sides.all():
        anchored = (flat.T @ design.gram(design.weights * (sides == 0)) @ flat).toarray()
        strengths, candidates = np.linalg.eigh(anchored)
        candidates = candidates[:, strengths < 1e-13]
        if candidates.size == 0:
            return None
    rows, directions = np.flatnonzero(sides), flat @ candidates
    if len(rows) > 2 * _SAMPLE:  # what some of the rows rule out, all of them do
        moves = _moves(design, directions, sides, rows[:: len(rows) // _SAMPLE])
        if np.linalg.cond(moves) < 1e6 and _has_finite_optimum(moves):
            return None
    moves = _moves(design, directions, sides, rows)
    if _has_finite_optimum(moves):
        return None
    from scipy.optimize import linprog

    moves = np.unique(np.round(moves, 9), axis=0)
    best = linprog(-moves.sum(axis=0), -moves, np.zeros(len(moves)), bounds=(-1, 1))
    return candidates @ best.x if best.success and best.fun < -1e-6 else None


def _moves(design: Design, directions: Floats, sides: Floats, rows: Ints) -> Floats:
    """Returns how far each direction moves some rows towards their open sides."""
    moves = explicit([part.at(rows) for part in design.parts]) @ directions
    return sides[rows, None] * moves / max(np.abs(moves).max(), 1e-300)


def _has_finite_optimum(moves: Floats) -> bool:
    """Whether Newton's method for a logit model converges, which rules separation out quickly."""
    margins = np.zeros(len(moves))
    for _ in range(20):
        miss = (1 - np.tanh(margins / 2)) / 2
        try:
            step = np.linalg.solve(moves.T @ (moves * (miss * (1 - miss))[:, None]), miss @ moves)
        except np.linalg.LinAlgError:
            return False
        margins += (change := moves @ step)
        if np.abs(change).max() < 1e-7:
            return bool(np.abs(margins).max() < 30)  # further out, rounding ends the steps
    return False
