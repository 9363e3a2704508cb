"""The options of model selection."""

from dataclasses import replace

from bayesx.base.options import Option, choice, flag, inert, positive, refused
from bayesx.base.tasks import CORES
from bayesx.inference.engine import SEED, no_prior
from bayesx.linalg.factor import FACTORISATION
from bayesx.model.priors.defaults import PRIORS

SELECTION_OPTIONS = (
    choice(
        "algorithm",
        "Chooses adaptive search, exact search, one after the other, or single steps.",
        "cdescent1",
        "cdescent2",
        "cdescent3",
        "stepwise",
    ),
    choice(
        "criterion",
        "Chooses the criterion by which models are compared.",
        "AIC_imp",
        "AIC",
        "BIC",
        "GCV",
        "GCVrss",
        "MSEP",
        "CV5",
        "CV10",
        "AUC",
    ),
    Option(
        "proportion",
        "number",
        "Gives the share of the rows that MSEP and AUC fit.",
        0.75,
        0,
        1,
        exclusive=True,
    ),
    positive("gcvfactor", "Multiplies the degrees of freedom in GCV and GCVrss.", 1.0),
    choice(
        "startmodel",
        "Chooses the model from which the search starts.",
        "empty",
        "linear",
        "full",
        "userdefined",
    ),
    choice(
        "trace",
        "Prints each iteration's model, every model that is tried, or none.",
        "trace_half",
        "trace_on",
        "trace_off",
    ),
    Option(
        "steps",
        "integer",
        "Limits the iterations of the search. 0 fits the start model.",
        100,
        low=0,
    ),
    Option(
        "number", "integer", "Sets the default of the terms' option number.", 20, low=1, high=1000
    ),
    choice(
        "CI",
        "Chooses how intervals are computed.",
        "none",
        "MCMCselect",
        "MCMCbootstrap",
        "bootstrap",
    ),
    Option("bootstrapsamples", "integer", "Sets the number of simulated data sets.", 99, low=1),
    Option(
        "iterations",
        "integer",
        "Sets the number of MCMC iterations in all, with the burn-in.",
        20000,
        low=1,
    ),
    Option(
        "burnin",
        "integer",
        "Sets the burn-in of each chain, to which at least 100 iterations are added.",
        0,
        low=0,
    ),
    Option("step", "integer", "Thins the chain, by keeping one in so many iterations.", 20, low=1),
    flag("predict", "Writes the fitted values."),
    SEED,
    CORES,
    FACTORISATION,
    *no_prior("aresp", "bresp"),
    *refused("constlambda constscale scale scalegamma"),
    replace(PRIORS, choices=PRIORS.choices[:1], is_listed=False),
)

CHOICE_OPTIONS = (
    flag("forced_into", "Keeps the term in the model."),
    Option(
        "dfstart",
        "number",
        "Gives the term's degrees of freedom under startmodel=userdefined. 0 is out, and 1 linear.",
        low=0,
    ),
    Option(
        "spstart",
        "number",
        "Gives the term's lambda under startmodel=userdefined. 0 is out, and -1 linear.",
        low=-1,
    ),
)

SELECTION_TERM_OPTIONS = (
    *CHOICE_OPTIONS,
    positive("lambda", "Is another name for spstart."),
    choice(
        "sp",
        "Chooses the grid of lambdas: by the term's size, from degrees of freedom, or directly.",
        "automatic",
        "df",
        "direct",
    ),
    positive("dfmin", "Gives the fewest degrees of freedom under sp=df."),
    positive("dfmax", "Gives the most degrees of freedom under sp=df."),
    positive("spmin", "Gives the smallest lambda under sp=direct.", 1e-4),
    positive("spmax", "Gives the largest lambda under sp=direct.", 1e4),
    Option(
        "number",
        "integer",
        "Sets the number of points in the grid under sp=df or sp=direct.",
        low=1,
        high=1000,
    ),
    flag("logscale", "Spaces the lambdas of sp=df evenly on the log scale."),
    flag("logsale", "Is another name for logscale."),
    flag("nofixed", "Leaves out the term's linear form, and the fixed part of a random slope."),
    inert("df_accuracy", "number", "degrees of freedom are met exactly"),
    *no_prior("a", "b"),
    *refused("constlambda anisotropic simultaneous extremes contourprob"),
)
