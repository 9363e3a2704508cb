"""Which chains can go on in a compiled cycle."""

from functools import partial

from bayesx.inference.mcmc.chain import Chain
from bayesx.inference.mcmc.cycles.gaussian import GaussianCycle
from bayesx.inference.mcmc.cycles.hazards import hazard_views
from bayesx.inference.mcmc.cycles.views import pooled_views, views_of_rows
from bayesx.inference.mcmc.cycles.whitened import CycleWithConstants, WhitenedCycle
from bayesx.inference.mcmc.likelihoods.pieces import stretches
from bayesx.inference.mcmc.likelihoods.pooling import PooledLikelihood
from bayesx.inference.mcmc.updaters.collapsed import CollapsedUpdater
from bayesx.inference.mcmc.updaters.parameters import ParameterUpdater
from bayesx.inference.mcmc.updaters.updater import Updater
from bayesx.inference.mcmc.updaters.whitened import WhitenedUpdater


def cycle_for(chain: Chain) -> Updater | None:
    """Returns the cycle of a chain whose blocks are all small, if one suits its other updaters."""
    others = chain.updaters[len(chain.blocks) :]
    if chain.residuals is None:
        return _whitened(chain, others)
    members = [
        each
        for each in chain.blocks
        if isinstance(each, CollapsedUpdater) and each.draws_scale and not each.is_judged
    ]
    return GaussianCycle(members, chain.residuals) if members == chain.updaters else None


def _whitened(chain: Chain, others: list[Updater]) -> Updater | None:
    """Blocks whose rows go to threads are left as they are: the interpreter costs them little."""
    members = [x for x in chain.blocks if isinstance(x, WhitenedUpdater) and x.has_fixed_weights]
    constants = [each for each in others if isinstance(each, ParameterUpdater)]
    if [*members, *constants] != chain.updaters:
        return None
    if any(len(stretches(x.likelihood.parts[0].rows, x.block.size)) > 1 for x in members):
        return None
    if any(len(each.hazard.bracketed) for each in chain.hazards):
        return None
    if chain.hazards:
        blocks = [each.block for each in members]
        return WhitenedCycle(members, partial(hazard_views, chain.hazards, blocks))
    if pooled := [x.likelihood for x in members if isinstance(x.likelihood, PooledLikelihood)]:
        return WhitenedCycle(members, partial(pooled_views, pooled))
    views = partial(views_of_rows, chain.rows, [each.state.design.equation for each in members])
    if not views():
        return None
    if constants:
        return CycleWithConstants(members, views, constants[0], chain.rows)
    return WhitenedCycle(members, views)
