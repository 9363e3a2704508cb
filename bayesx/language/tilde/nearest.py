"""What R has and bayesx lacks, each with the nearest thing that there is."""

from bayesx.base.errors import BayesXError, Span

_SPLINE = "Write s(x), whose smoothness is estimated."
_SERIES = "Write ar1(time), or ar1(time, by=group) for several series."
_AREAS = "Write bym2(region), leroux(region) or spatial(region), and pass the map."
_GROUPS = "Write (1 | group)."
_BEFOREHAND = "Compute it in the data first."

_FUNCTIONS = {
    "ns bs rcs lo pb cs ps pspline smooth": _SPLINE,
    "gp hsgp Matern spde": "Write matern(x, y), or matern(x).",
    "ar arma ma corAR1 corARMA corCAR1 ou": _SERIES,
    "car sar besag bym icar mrf": _AREAS,
    "frailty cluster iid re gr mm us diag": _GROUPS,
    "f": "Name the model itself, as in rw2(x), ar1(time), bym2(region) or (1 | group).",
    "mo": 'Write psplinerw2(x, monotone="increasing").',
    "tt": "Write x:baseline(time) for an effect that varies in time.",
    "me mi": "Errors and gaps in covariates are not modelled. Impute them first.",
    "cut": "Make the classes first, with pandas.cut or generate, or write s(x).",
    "lag cumul diff cumsum rank": f"It depends on other rows. {_BEFOREHAND}",
    "c": "Join terms with +.",
    "mvbind": 'Give each response a formula, as in ["y1 ~ x", "y2 ~ x"], with family=bivnormal.',
    "cens trunc": "For censored times, write Surv(time, event) on the left.",
    "se": "Use 1 / se^2 as the weight, with constscale.",
}
_BASES = {
    "ts cs": 'Write s(x); method="stepwise" can drop it.',
    "ad": "Write tpsplinerw2(x), whose smoothness varies along x.",
    "fs sz": "Write (1 | g) + psplinerw1(x, by=g, shared=TRUE).",
    "sos": "Write matern(longitude, latitude, lonlat=TRUE).",
    "so sf sw": "Write s(x, y), or a field on a map of areas.",
    "mpi mpd": 'Write psplinerw2(x, monotone="increasing"), or "decreasing".',
}
_FAMILIES = {
    "bernoulli logistic": "Write family=binomial.",
    "negbinomial negative_binomial negative.binomial negbin nb nbinom2": "Write family=nbinomial.",
    "quasipoisson": "For counts with more spread, write family=nbinomial.",
    "quasibinomial beta_binomial": "Write family=betabinomial.",
    "gaulss NO": 'Write family=gaussian, and add the formula "sigma ~ ...".',
    "betar": "Write family=beta.",
    "scat": "Write family=student.",
    "tw": "Write family=tweedie.",
    "ocat cumulative": "Write family=cumlogit with REML, or family=cumprobit.",
    "categorical multinom": "Write family=multinomial.",
    "ziP zero_inflated_poisson zeroinflatedpoisson1": "Write family=zip.",
    "cox.ph coxph": "Write Surv(time, event) on the left, with family=cox.",
    "asym_laplace": "Write family=quantile.",
}


def _looked_up(table: dict[str, str], name: str) -> str:
    return next((remedy for names, remedy in table.items() if name in names.split()), "")


def nearest_function(name: str) -> str:
    """Returns the remedy for a function of R. It is empty for any other name."""
    return _looked_up(_FUNCTIONS, name)


def nearest_family(name: str) -> str:
    return _looked_up(_FAMILIES, name)


def lacking_basis(name: str, span: Span) -> BayesXError:
    usual = 'Leave it out, or choose "cc", "re", "mrf" or "gp".'
    return BayesXError(f'there is no basis "{name}"', _looked_up(_BASES, name) or usual, span)
