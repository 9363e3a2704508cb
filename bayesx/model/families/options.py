"""The options of regress that concern the response distribution."""

from bayesx.base.options import Option, choice, flag, inert, positive
from bayesx.model.links import OF_POSITIVE_MEANS, OF_PROBABILITIES

LINK = Option(
    "link",
    "choice",
    "the link of the first parameter, where the family has a choice",
    choices=(*OF_POSITIVE_MEANS, *OF_PROBABILITIES),
)
QUANTILE = Option("quantile", "number", "quantile regression: which", 0.5, 0, 1, exclusive=True)
FAMILY_OPTIONS = (
    QUANTILE,
    Option("aresp", "number", "shape of the prior of the scale parameter", 0.001, low=-1),
    Option("bresp", "number", "its second parameter", 0.001, low=0),
    flag("uniformprior", "a flat prior on the error standard deviation instead"),
    flag("constscale", "hold the scale parameter at the value of scale"),
    positive("scale", "the scale parameter under constscale or scalegamma=fixed", 1.0),
    choice(
        "scalegamma",
        "gamma: sample the scale, fix it, or estimate it by moments",
        "random",
        "fixed",
        "phi",
    ),
    choice(
        "distopt",
        "nbinomial: gamma mixture (nb, poga) or inverse Gaussian (poig)",
        "nb",
        "poga",
        "poig",
    ),
    choice("zipdistopt", "zip: the count distribution", "zip", "zinb", "zipga", "zipig"),
    Option("reference", "text", "multinomial: the base category; else 0, or the smallest"),
    Option("naindicator", "text", "multinomialcatsp: 1 where a category is not available"),
    inert("gammavar", "number", "the proposal for the scale tunes itself"),
    inert("cit", "integer", "the scale is estimated from the first sweep on"),
    inert("propopt", "text", "the proposal for the scale tunes itself"),
)
