"""The sampler's options. Kept apart from the engine, so that reading them compiles nothing."""

from __future__ import annotations

from dataclasses import replace

from bayesx.base.errors import BayesXError
from bayesx.base.frozen import frozen
from bayesx.base.options import Option, Options, choice, flag, inert, refused
from bayesx.base.tasks import CORES
from bayesx.inference.engine import SEED
from bayesx.linalg.factor import FACTORISATION

_SCHEMES = ("auto", "iwls", "iwlsmode", "joint", "cp")
_DRAWS_FOR_EACH_EFFECTIVE, _DRAWS_FOR_R_HAT = 8, 6000

SAMPLER_OPTIONS = (
    Option(
        "iterations",
        "integer",
        "Sets the number of iterations of each chain, with the burn-in.",
        52000,
        low=1,
    ),
    Option(
        "burnin",
        "integer",
        "Sets the number of first iterations, which tune the sampler and are not kept.",
        2000,
        low=0,
    ),
    Option("step", "integer", "Thins the chain, by keeping one in so many iterations.", 50, low=1),
    Option(
        "ess",
        "integer",
        "Samples until every effective sample size is this large and R-hat is below 1.01. "
        "iterations is then a ceiling.",
        0,
        low=0,
    ),
    SEED,
    Option("chains", "integer", "Sets the number of independent chains.", 1, low=1, high=1000),
    CORES,
    Option(
        "checkpoint",
        "path",
        "Saves the running chains to this file, and resumes from it after an interruption.",
    ),
    Option("checkpointevery", "number", "Sets the seconds between checkpoints.", 60.0, low=0),
    flag("modeonly", "Computes the posterior mode at each term's lambda, and does not sample."),
    flag("prioronly", "Draws from the priors alone, for a prior predictive check."),
    FACTORISATION,
    choice(
        "variances", "Samples the variances, or holds them at their REML estimates.", "mcmc", "reml"
    ),
    choice(
        "proposal",
        "Chooses the sampling scheme of every term that names none.",
        *_SCHEMES,
        "latent",
    ),
    inert("noposteriormode", "flag", "the chain always starts at the posterior mode"),
    inert("nosamples", "flag", "the draws are always kept"),
    inert("nosort", "flag", "the rows are never sorted"),
    inert("propvar", "number", "proposals tune themselves"),
    *refused("nutlink nu blocksize censoring hierarchical"),
)

SAMPLER_TERM_OPTIONS = (
    choice("proposal", "Chooses the term's sampling scheme. auto is the fastest.", *_SCHEMES),
    Option(
        "updateW",
        "integer",
        "Renews the weights of iwls, iwlsmode and joint every so many iterations, or with 0 never.",
        1,
        low=0,
    ),
    Option(
        "min", "integer", "Sets the smallest block of the scheme cp. By default it is tuned.", low=1
    ),
    Option(
        "max", "integer", "Sets the largest block of the scheme cp. By default it is tuned.", low=1
    ),
)


@frozen
class SamplerSettings:
    iterations: int
    burnin: int
    step: int
    seed: int
    mode_only: bool = False
    factorisation: str = "auto"
    proposal: str = "auto"
    chain: int = 0
    """Later chains have streams of their own, and scattered starts."""
    most_kept: int | None = None
    """If it is given, the step doubles whenever a chain would keep more draws."""
    threads: int = 1
    """So many may work on one chain. The draws do not depend on it."""

    def of_length(self, iterations: int) -> SamplerSettings:
        step = self.step
        while self.most_kept and iterations - self.burnin > step * self.most_kept:
            step *= 2
        return replace(self, iterations=iterations, step=step)

    @property
    def kept(self) -> range:
        """The sweeps that are stored, counted from 0."""
        return range(self.burnin, self.iterations, self.step)

    @classmethod
    def from_options(cls, options: Options, seed: int) -> SamplerSettings:
        ess = options.values.get("ess")
        thins_itself = ess and "step" not in options.given
        lengths = options["iterations"], options["burnin"], 1 if thins_itself else options["step"]
        settings = cls(
            *lengths, seed, options["modeonly"], options["factorisation"], options["proposal"]
        )
        settings = replace(settings, threads=max(1, (options["cores"] or 1) // options["chains"]))
        if ess and thins_itself:
            most = max(_DRAWS_FOR_EACH_EFFECTIVE * ess, _DRAWS_FOR_R_HAT) // options["chains"]
            settings = replace(settings, most_kept=max(most, 100))
        if not settings.mode_only and settings.iterations - settings.burnin <= settings.step:
            raise BayesXError(
                "iterations={}, burnin={} and step={} keep fewer than 2 draws".format(*lengths),
                "iterations counts the burn-in too: raise it, or lower burnin or step.",
                options.span("burnin") or options.span("iterations") or options.span("step"),
            )
        if settings.mode_only:
            options.forbid(["chains", "ess", "checkpoint"], "with modeonly")
        if options.values.get("prioronly"):
            idle = (
                "modeonly",
                "ess",
                "checkpoint",
                "variances",
                "proposal",
                "cores",
                "predict",
                "predictmu",
            )
            options.forbid(idle, "with prioronly")
        if not options["checkpoint"]:
            options.forbid(["checkpointevery"], "without checkpoint")
        return settings
