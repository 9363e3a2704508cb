"""Which chains can go on in a compiled cycle."""

from functools import partial

from bayesx.inference.mcmc.chain import Chain
from bayesx.inference.mcmc.cycles.gaussian import GaussianCycle
from bayesx.inference.mcmc.cycles.views import pooled_views, views_of_rows
from bayesx.inference.mcmc.cycles.whitened import WhitenedCycle
from bayesx.inference.mcmc.likelihoods.pieces import stretches
from bayesx.inference.mcmc.likelihoods.pooling import PooledLikelihood
from bayesx.inference.mcmc.updaters.collapsed import CollapsedUpdater
from bayesx.inference.mcmc.updaters.updater import Updater
from bayesx.inference.mcmc.updaters.whitened import WhitenedUpdater


def cycle_for(chain: Chain) -> Updater | None:
    """Returns the cycle of a chain whose updaters are all small blocks, if one suits its family."""
    if chain.residuals is None:
        return _whitened(chain)
    members = [
        each
        for each in chain.blocks
        if isinstance(each, CollapsedUpdater) and each.draws_scale and not each.is_judged
    ]
    return GaussianCycle(members, chain.residuals) if members == chain.blocks else None


def _whitened(chain: Chain) -> Updater | None:
    """Blocks whose rows go to threads are left as they are: the interpreter costs them little."""
    members = [x for x in chain.blocks if isinstance(x, WhitenedUpdater) and x.has_fixed_weights]
    if members != chain.blocks or chain.hazards:
        return None
    if any(len(stretches(x.likelihood.parts[0].rows, x.block.size)) > 1 for x in members):
        return None
    if pooled := [x.likelihood for x in members if isinstance(x.likelihood, PooledLikelihood)]:
        return WhitenedCycle(members, partial(pooled_views, pooled))
    views = partial(views_of_rows, chain.rows, [each.state.design.equation for each in members])
    return WhitenedCycle(members, views) if views() else None
