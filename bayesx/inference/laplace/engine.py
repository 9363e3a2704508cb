"""Fits a model by nested Laplace approximations, and says when they are not to be trusted."""

from collections.abc import Iterator

from bayesx.base.errors import BayesXError
from bayesx.base.notes import Alarm
from bayesx.base.options import Option, Options, choice
from bayesx.inference.engine import Task
from bayesx.model.model import Model
from bayesx.posterior.checks.warnings import fit_warnings
from bayesx.posterior.fit import FittedModel, Integration

LAPLACE_OPTIONS = (
    choice(
        "method",
        "Fits by Markov chain Monte Carlo, or by nested Laplace approximations.",
        "mcmc",
        "laplace",
    ),
    Option(
        "draws",
        "integer",
        "Sets the number of draws under method=laplace. The default is 4000, or fewer in a "
        "large model.",
        low=10,
    ),
)
_OF_CHAINS = (
    "iterations burnin step ess chains checkpoint checkpointevery modeonly prioronly variances "
    "proposal"
)
_USE_MCMC = "Use MCMC: leave method=laplace out."
_LARGEST_K, _FEWEST_POINTS, _MOST_LOST = 0.7, 50, 0.05
_LARGEST_SHIFT, _LARGEST_SKEW, _MOST_WIDENING = 0.3, 0.1, 0.12


def _require_gaussian_priors(model: Model, options: Options) -> None:
    family = model.family
    if not family.is_smooth:
        cause = f"method=laplace cannot fit family={family.name}, whose likelihood has corners"
        raise BayesXError(cause, _USE_MCMC, options.span("family"))
    if family.estimation == "moments":
        options.forbid(["scalegamma"], "with method=laplace")
    for term in model.all_terms:
        if term.prior and (term.prior.local or term.prior.cone is not None):
            cause = f"method=laplace cannot fit {term.label}, whose prior is not Gaussian"
            raise BayesXError(cause, _USE_MCMC, term.span)
        term.options.forbid(["proposal", "updateW", "min", "max"], "with method=laplace")
        if term.options.values.get("contourprob", -1) >= 0:
            term.options.forbid(["contourprob"], "with method=laplace")


def doubts(own: Integration) -> Iterator[str]:
    if own.shift > _LARGEST_SHIFT:
        yield f"its next order moves a hyperparameter by {own.shift:.2g} standard deviations"
    if own.skew > _LARGEST_SKEW or own.widening > _MOST_WIDENING:
        yield "the posterior of some coefficients is too skewed"
    if not own.falls_off:
        yield "the data and the priors leave a hyperparameter without bound"
    if own.lost > _MOST_LOST:
        yield f"the coefficients have no mode at {own.lost:.0%} of the points"
    is_uneven = own.effective_points < min(_FEWEST_POINTS, own.points / 2)
    if is_uneven or (own.pareto_k > _LARGEST_K and own.effective_points < own.points / 4):
        yield (
            f"only {own.effective_points:.0f} of {own.points} points carry the hyperparameters' "
            f"posterior (Pareto k {own.pareto_k:.2f})"
        )


def fit_by_laplace(task: Task) -> FittedModel:
    from bayesx.inference.laplace.posterior import LaplaceSettings, approximate

    options = task.options
    options.forbid(_OF_CHAINS.split(), "with method=laplace")
    threads = task.workers.usable
    settings = LaplaceSettings(task.seed(), options["draws"], options["factorisation"], threads)
    model = task.build()
    _require_gaussian_priors(model, options)
    with task.host.stage("Laplace") as report:
        fit = approximate(model, settings, report)
    assert fit.integration is not None
    if found := "; ".join(doubts(fit.integration)):
        task.note(Alarm(f"Laplace's approximation is not to be trusted: {found}. {_USE_MCMC}"))
    for note in fit_warnings(fit, options):
        task.note(note)
    return fit
