"""The options of regress that concern the response distribution."""

from bayesx.base.options import Option, choice, flag, inert, positive
from bayesx.model.links import OF_POSITIVE_MEANS, OF_PROBABILITIES

LINK = Option(
    "link",
    "choice",
    "Chooses the link of the first parameter, where the family has a choice.",
    choices=(*OF_POSITIVE_MEANS, *OF_PROBABILITIES),
)
QUANTILE = Option(
    "quantile",
    "number",
    "Gives the quantile that quantile regression estimates.",
    0.5,
    0,
    1,
    exclusive=True,
)
FAMILY_OPTIONS = (
    QUANTILE,
    Option(
        "aresp", "number", "Sets the shape a of the prior of the scale parameter.", 0.001, low=-1
    ),
    Option("bresp", "number", "Sets the second parameter of that prior.", 0.001, low=0),
    flag("uniformprior", "Puts a flat prior on the standard deviation of the errors instead."),
    flag("constscale", "Holds the scale parameter at the value of the option scale."),
    positive("scale", "Gives the scale parameter under constscale or scalegamma=fixed.", 1.0),
    choice(
        "scalegamma",
        "Says whether the gamma family's scale is sampled, fixed, or estimated by moments.",
        "random",
        "fixed",
        "phi",
    ),
    choice(
        "distopt",
        "Makes nbinomial a Poisson-gamma mixture (nb, poga) or a Poisson-inverse Gaussian one "
        "(poig).",
        "nb",
        "poga",
        "poig",
    ),
    choice(
        "zipdistopt",
        "Chooses the count distribution of the family zip.",
        "zip",
        "zinb",
        "zipga",
        "zipig",
    ),
    Option(
        "reference",
        "text",
        "Names the reference category of a multinomial response. The default is 0, or the "
        "smallest.",
    ),
    Option(
        "naindicator",
        "text",
        "Names the variables that are 1 where a category of multinomialcatsp is not available.",
    ),
    inert("gammavar", "number", "the proposal for the scale tunes itself"),
    inert("cit", "integer", "the scale is estimated from the first sweep on"),
    inert("propopt", "text", "the proposal for the scale tunes itself"),
)
