"""The reasons to doubt a fit that its draws show."""

import math
from collections.abc import Iterator

from bayesx.base.arrays import Floats
from bayesx.base.errors import listing
from bayesx.base.notes import Alarm
from bayesx.base.options import Options
from bayesx.model.survival.hazard import Hazard, divergence
from bayesx.posterior.checks.prior_influence import prior_warnings
from bayesx.posterior.draws import Draws
from bayesx.posterior.fit import FittedModel, Run
from bayesx.posterior.prediction.fitted_rows import predictors_at_mode

_SHORT_BURNIN = 100
_STUCK, _APART = 0.05, 1.05
_FEW_DRAWS = 100
_VAGUE = 1.0
"""The posterior standard deviation, on the scale of a link, at which a weak prior matters."""


def fit_warnings(fit: FittedModel, options: Options) -> list[Alarm]:
    """`options` are those of the fit, which tell a default prior from one that was chosen."""
    found: list[str] = []
    if options.values.get("prioronly"):
        return []
    if fit.run:
        found += mixing_warnings(fit.run, fit.worst)
        found += prior_warnings(fit, options)
        found += _unbounded(fit.draws)
    found += _divergences(fit.draws)
    if fit.model.family.tags:
        mean = fit.draws.at_mean()
        found += fit.model.family.doubts(
            predictors_at_mode(mean)[:, fit.model.observed], mean.psi[:, 0]
        )
    if not fit.converged:
        found.append("the search for the posterior mode did not converge. Raise lambda, or sample.")
    return list(map(Alarm, found))


def _unbounded(draws: Draws) -> Iterator[str]:
    """Names the parameters whose weak prior, and not the data, keeps them from infinity."""
    family = draws.model.family
    for each in family.parameters:
        if each.weak_prior is None:
            continue
        if each in family.predicted:
            k = family.predicted.index(each)
            level = draws.predictors[k].coefficients @ draws.model.predictors[k].mean_row()
        else:
            level = each.link(draws.psi[family.constants.index(each)])
        if level.std() > _VAGUE:
            yield (
                f"the data hardly bound {each.name}, so its weak prior decides how far it goes, "
                "and shrinks any effects on it. Compare with a simpler equation or family."
            )


def _divergences(draws: Draws) -> Iterator[str]:
    model = draws.model
    for k, predictor in enumerate(model.predictors if model.follow_up else ()):
        hazard, mean = Hazard(model, k), draws.predictors[k].coefficients.mean(axis=0)
        if trouble := divergence(hazard, hazard.baselines(predictor, mean)):
            yield f"{model.label(k, trouble)}."


def mixing_warnings(run: Run, worst: dict[str, Floats]) -> Iterator[str]:
    sizes = dict(
        sorted(((label, own[1]) for label, own in worst.items()), key=lambda pair: pair[1])
    )
    other_scheme = "" if run.default_scheme else ", or leave out proposal= for the default sampler"
    for rate in run.acceptance:
        if rate.needed and rate.share < _STUCK:
            yield (
                f"the chain sticks in {rate.block}: {rate.share:.1%} of proposals were accepted "
                f"({rate.move}). Raise burnin, during which the sampler tunes itself{other_scheme}."
            )
    if run.chains > 1 and (apart := [label for label, own in worst.items() if own[0] > _APART]):
        yield f"the chains disagree on {listing(apart, 4)}: R-hat is above {_APART}. Raise burnin."
    if poor := [label for label, size in sizes.items() if size < _FEW_DRAWS]:
        also = f" (below {_FEW_DRAWS} also: {listing(poor[1:], 4)})" if poor[1:] else ""
        yield (
            f"the effective sample size of {poor[0]} is only {int(sizes[poor[0]])}{also}. "
            f"{_more_draws(run, sizes[poor[0]])}{other_scheme}."
        )


def _more_draws(run: Run, size: float) -> str:
    """Where the kept draws are few and nearly independent, thinning has thrown the others away."""
    sweeps, factor = run.iterations - run.burnin, math.ceil(4 * _FEW_DRAWS / size)
    kept = run.chains * math.ceil(sweeps / run.step)
    if run.step == 1 or kept >= 4 * _FEW_DRAWS or (kept >= _FEW_DRAWS and size < kept / 4):
        if run.burnin < _SHORT_BURNIN:
            return "Raise burnin to 500 or more, as the sampler tunes itself only there"
        return f"Raise iterations to about {run.burnin + sweeps * factor}"
    step = max(1, sweeps // 1000)
    advice = f"step={run.step} keeps only {kept} draws: lower it to step={min(step, run.step - 1)}"
    if run.chains * sweeps < 4 * _FEW_DRAWS:
        advice += f", and raise iterations to about {run.burnin + 1000}"
    return f"Here {advice}"
