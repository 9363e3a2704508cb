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
        "adaptive search, exact search, one after the other, or single steps",
        "cdescent1",
        "cdescent2",
        "cdescent3",
        "stepwise",
    ),
    choice(
        "criterion",
        "what judges a model",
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
        "proportion", "number", "MSEP, AUC: the share of rows to fit", 0.75, 0, 1, exclusive=True
    ),
    positive("gcvfactor", "GCV, GCVrss: multiplies the degrees of freedom", 1.0),
    choice("startmodel", "where the search begins", "empty", "linear", "full", "userdefined"),
    choice(
        "trace",
        "print each iteration's model, every model, or none",
        "trace_half",
        "trace_on",
        "trace_off",
    ),
    Option("steps", "integer", "most iterations; 0 fits the start model", 100, low=0),
    Option("number", "integer", "the default of the terms' option number", 20, low=1, high=1000),
    choice("CI", "how intervals are computed", "none", "MCMCselect", "MCMCbootstrap", "bootstrap"),
    Option("bootstrapsamples", "integer", "number of simulated data sets", 99, low=1),
    Option("iterations", "integer", "MCMC sweeps in all, burn-in included", 20000, low=1),
    Option("burnin", "integer", "first sweeps of each chain; at least 100 are added", 0, low=0),
    Option("step", "integer", "keep every step-th sweep", 20, low=1),
    flag("predict", "write fitted values"),
    SEED,
    CORES,
    FACTORISATION,
    *no_prior("aresp", "bresp"),
    *refused("constlambda constscale scale scalegamma"),
    replace(PRIORS, choices=PRIORS.choices[:1], help="a selection uses no priors"),
)

CHOICE_OPTIONS = (
    flag("forced_into", "the term stays in the model"),
    Option("dfstart", "number", "startmodel=userdefined: its df; 0 out, 1 linear", low=0),
    Option("spstart", "number", "startmodel=userdefined: its lambda; 0 out, -1 linear", low=-1),
)

SELECTION_TERM_OPTIONS = (
    *CHOICE_OPTIONS,
    positive("lambda", "the same as spstart"),
    choice(
        "sp",
        "the grid: by the term's size, from df, or from lambdas",
        "automatic",
        "df",
        "direct",
    ),
    positive("dfmin", "sp=df: the fewest degrees of freedom"),
    positive("dfmax", "sp=df: the most degrees of freedom"),
    positive("spmin", "sp=direct: the smallest lambda", 1e-4),
    positive("spmax", "sp=direct: the largest lambda", 1e4),
    Option("number", "integer", "sp=df, sp=direct: points in the grid", low=1, high=1000),
    flag("logscale", "sp=df: space the lambdas evenly on the log scale"),
    flag("logsale", "the same as logscale"),
    flag("nofixed", "no linear alternative; a random slope has no fixed part"),
    inert("df_accuracy", "number", "degrees of freedom are met exactly"),
    *no_prior("a", "b"),
    *refused("constlambda anisotropic simultaneous extremes contourprob"),
)
