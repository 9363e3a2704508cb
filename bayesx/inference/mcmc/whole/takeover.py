"""Decides whether one updater can take a settled chain over from its several."""

import numpy as np

from bayesx.base.threads import Threads
from bayesx.inference.mcmc.block import Block
from bayesx.inference.mcmc.chain import Chain
from bayesx.inference.mcmc.planning import MOST_VARIANCES
from bayesx.inference.mcmc.updaters.parameters import ParameterUpdater
from bayesx.inference.mcmc.updaters.proposal import FittedProposal
from bayesx.inference.mcmc.updaters.whitened import WhitenedUpdater
from bayesx.inference.mcmc.whole.targets import WholeModel, whole_of_hazard, whole_of_rows
from bayesx.inference.mcmc.whole.updater import WholeUpdater
from bayesx.linalg.wide import WideAnalysis

_MOST_BASELINE_COEFFICIENTS = 150
"""Each costs an evaluation of the likelihood whenever the curvature is found."""


def _whole_model(chain: Chain, threads: Threads) -> WholeModel | None:
    if not chain.hazards:
        return whole_of_rows(chain.states[0].design, threads) if len(chain.blocks) == 1 else None
    if len(chain.blocks) > 2 or chain.blocks[-1].block.size > _MOST_BASELINE_COEFFICIENTS:
        return None
    return whole_of_hazard(chain.hazards[0])


def _joint_proposal(chain: Chain, block: Block) -> FittedProposal | None:
    """Puts the first proposals of the chain's blocks side by side."""
    size = len(block.sampled)
    mode, covariance = np.empty(size), np.zeros((size, size))
    for each in chain.blocks:
        if each.proposal:
            places = np.searchsorted(block.sampled, each.block.sampled)
            mode[places], covariance[np.ix_(places, places)] = each.proposal.laplace
    return FittedProposal(chain.rng, mode, covariance) if size else None


def sweep_whole(chain: Chain, threads: Threads) -> bool:
    """Hands the chain to a `WholeUpdater` if its model suits one. Returns whether it has."""
    state, family = chain.states[0], chain.model.family
    kinds = {type(updater) for updater in chain.updaters}
    if len(chain.states) > 1 or family.tags or kinds - {ParameterUpdater} != {WhitenedUpdater}:
        return False
    block = Block(state, range(len(state.design.parts)), chain.factorisation)
    is_wide = any(isinstance(each.block.analysis, WideAnalysis) for each in chain.blocks)
    if block.volatile or block.constraints.shape[0] or is_wide:
        return False
    if len(chain.blocks) > 1 and len(block.sampled) > MOST_VARIANCES:
        return False
    if (whole := _whole_model(chain, threads)) is None:
        return False
    proposal = _joint_proposal(chain, block)
    updater = WholeUpdater(block, whole, chain.rows, proposal, chain.turn, chain.rng)
    if not updater.start():
        return False
    chain.blocks, chain.updaters = [], [updater]
    chain.rows.track(False)
    return True
