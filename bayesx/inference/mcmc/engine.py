"""Fits a model by Markov chain Monte Carlo."""

from bayesx.inference.engine import Engine, Task
from bayesx.inference.laplace.engine import LAPLACE_OPTIONS, fit_by_laplace
from bayesx.inference.mcmc.prior_only import draw_from_prior
from bayesx.inference.mcmc.resuming import Checkpoints
from bayesx.inference.mcmc.settings import SAMPLER_OPTIONS, SAMPLER_TERM_OPTIONS, SamplerSettings
from bayesx.inference.reml.hybrid import with_reml_variances
from bayesx.model import terms
from bayesx.posterior.checks.warnings import fit_warnings
from bayesx.posterior.fit import FittedModel


def _run(task: Task) -> FittedModel:
    options = task.options
    if options.values.get("method") == "laplace":
        return fit_by_laplace(task)
    if "draws" in options.values:
        options.forbid(["draws"], "without method=laplace")
    settings = SamplerSettings.from_options(options, task.seed())
    model = task.build()
    if options.values.get("prioronly"):
        return draw_from_prior(task, model, settings)
    if options["variances"] == "reml":
        model = with_reml_variances(task, model)

    from bayesx.inference.mcmc.chains import Chains, joined  # which imports numba
    from bayesx.inference.mcmc.stopping import sample_until

    checkpoints = Checkpoints(task, model)
    settings = checkpoints.resumed(settings)
    has_goal = bool(options.values.get("ess"))
    chains = Chains(model, checkpoints.of_chains, task.workers, checkpoints.warn, has_goal)
    if has_goal:
        fit = sample_until(task, chains, settings, checkpoints.length)
    else:
        with task.host.progress(options["chains"] * settings.iterations) as done:
            fit = joined(chains.run(settings, done))
    for note in [*fit.notes, *fit_warnings(fit, options)]:
        task.note(note)
    return fit


MCMC = Engine(
    "mcmc",
    _run,
    fits_family=lambda family: not family.has_common_effects,
    fits_term=lambda name: name != "catspecific" and not terms.follows_main_effects(name),
    options=(*SAMPLER_OPTIONS, *LAPLACE_OPTIONS),
    term_options=SAMPLER_TERM_OPTIONS,
)
