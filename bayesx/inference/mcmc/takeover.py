"""Hands a settled chain to faster updaters, where its model suits them."""

import numpy as np

from bayesx.inference.mcmc.block import Block
from bayesx.inference.mcmc.chain import Chain
from bayesx.inference.mcmc.planning import MOST_VARIANCES
from bayesx.inference.mcmc.updaters.collapsed import CollapsedUpdater
from bayesx.inference.mcmc.updaters.groups import GroupUpdater, has_many_groups
from bayesx.inference.mcmc.updaters.parameters import ParameterUpdater
from bayesx.inference.mcmc.updaters.proposal import FittedProposal
from bayesx.inference.mcmc.updaters.whitened import WhitenedUpdater
from bayesx.inference.mcmc.whole.gaussian import GaussianSweeps
from bayesx.inference.mcmc.whole.screened import ScreenedUpdater, suits_screening
from bayesx.inference.mcmc.whole.targets import WholeModel, whole_of_hazard, whole_of_rows
from bayesx.inference.mcmc.whole.updater import WholeUpdater
from bayesx.linalg.wide import WideAnalysis

_MOST_BASELINE_COEFFICIENTS = 150
"""Each costs an evaluation of the likelihood whenever the curvature is found."""


def _whole_model(chain: Chain) -> WholeModel | None:
    if not chain.hazards:
        return (
            whole_of_rows(chain.states[0].design, chain.threads) if len(chain.blocks) == 1 else None
        )
    if any(has_many_groups(each.block.parts) for each in chain.blocks):
        return None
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


def _sweep_gaussian(chain: Chain) -> None:
    """Compiled sweeps repay their compiling where a sweep is short."""
    own, *others = chain.updaters
    if others or not isinstance(own, CollapsedUpdater):
        return
    is_simple = own.alone and own.draws_scale and not own.is_judged and own.current.compiled
    if is_simple and own.proposal and not own.block.constraints.shape[0]:
        chain.updaters = [GaussianSweeps(own)]


def _separate_groups(chain: Chain) -> None:
    """Each predictor keeps a block in which its intercept meets the likelihood."""
    for own in list(chain.blocks):
        if not isinstance(own, WhitenedUpdater) or not own.has_fixed_weights:
            continue
        others = [each for each in chain.blocks if each.state is own.state and each is not own]
        if others and has_many_groups(own.block.parts):
            chain.blocks.remove(own)
            chain.updaters[chain.updaters.index(own)] = GroupUpdater(own, chain.threads)


def take_over(chain: Chain) -> None:
    if chain.schemes.named or chain.schemes.latent:
        return
    if chain.residuals:
        _sweep_gaussian(chain)
    elif not _sweep_whole(chain):
        _separate_groups(chain)


def take_over_tuned(chain: Chain) -> None:
    """Hands the blocks of a chain that is past its burn-in to a compiled cycle, if one suits."""
    if len(chain.updaters) < 2 or not chain.blocks or chain.schemes.named:
        return
    for each in chain.blocks:
        if each.block.volatile or each.block.constraints.shape[0] or not each.current.compiled:
            return
    from bayesx.inference.mcmc.cycles.choice import cycle_for  # most runs start without it

    if cycle := cycle_for(chain):
        chain.blocks, chain.updaters = [], [cycle]
        chain.rows.track(False)


def _sweep_whole(chain: Chain) -> bool:
    """Hands the chain to a `WholeUpdater` if its model suits one. Returns whether it has."""
    state, family = chain.states[0], chain.model.family
    is_plain = all(isinstance(x, WhitenedUpdater | ParameterUpdater) for x in chain.updaters)
    if len(chain.states) > 1 or family.tags or not is_plain:
        return False
    block = Block(state, range(len(state.design.parts)), chain.factorisation)
    is_wide = any(isinstance(each.block.analysis, WideAnalysis) for each in chain.blocks)
    if block.volatile or block.constraints.shape[0] or is_wide:
        return False
    if len(chain.blocks) > 1 and len(block.sampled) > MOST_VARIANCES:
        return False
    if (whole := _whole_model(chain)) is None:
        return False
    proposal = _joint_proposal(chain, block)
    is_screened = proposal and suits_screening(whole.parts[0].rows, block.size)
    kind = ScreenedUpdater if is_screened else WholeUpdater
    updater = kind(block, whole, chain.rows, proposal, chain.rng, chain.threads)
    if not updater.start():
        return False
    chain.blocks, chain.updaters = [], [updater]
    chain.rows.track(False)
    return True
