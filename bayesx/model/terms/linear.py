"""The intercept, linear effects and factors. Their prior is flat, or normal."""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy import sparse

from bayesx.base.arrays import Floats, distinct_rows
from bayesx.base.errors import BayesXError
from bayesx.base.names import distinct_names
from bayesx.base.options import Option, Options, choice, positive
from bayesx.data.text_format import label_of
from bayesx.model.bases.indicators import reference_among
from bayesx.model.bases.linear import Contrast, LinearBasis, LinearColumn
from bayesx.model.priors.gaussian import GaussianPrior, ScaledPenalty
from bayesx.model.priors.hyperprior import Hyperparameter
from bayesx.model.terms.term import Term

MOST_CATEGORIES = 2000

NORMAL_OPTIONS = (
    Option("mean", "number", "Sets the mean of a normal prior.", 0.0),
    positive(
        "sd", "Sets the standard deviation of a normal prior. Without it the default prior holds."
    ),
)
FACTOR_OPTIONS = (
    Option(
        "reference", "text", "Names the reference category. The default is 1, or else the smallest."
    ),
    choice(
        "coding", "Codes the reference category as 0 (dummy), or as -1 (effect).", "dummy", "effect"
    ),
)


def linear_term(columns: Sequence[LinearColumn], data: Mapping[str, Floats], rows: int) -> Term:
    """Returns one term for all the columns, on the distinct combinations of their variables."""
    variables = tuple(dict.fromkeys(name for column in columns for name in column.needs))
    example, index = distinct_rows([data[name] for name in variables] or [np.zeros(rows)])
    values = np.array([data[name][example] for name in variables]).reshape(-1, len(example)).T
    basis = LinearBasis(tuple(columns), variables)
    return Term(
        "linear effects" if variables else "const",
        "linear",
        basis,
        values,
        index,
        _normal_prior(columns),
    )


def _normal_prior(columns: Sequence[LinearColumn]) -> GaussianPrior | None:
    if not any(column.normal for column in columns):
        return None
    means, deviations = np.array([column.normal or (0, np.inf) for column in columns]).T
    return ScaledPenalty(
        hyperparameters=(Hyperparameter("scale", 1.0, None, "scale", fixed=True),),
        matrices=(sparse.diags_array(deviations**-2, format="csr"),),
        null_space=np.eye(len(columns))[:, np.isinf(deviations)],
        mean=means if means.any() else None,
    )


def stated_normal(options: Options) -> tuple[float, float] | None:
    """Returns the mean and the standard deviation that a term's options give, if they do."""
    if options.values.get("sd") is None:
        if "mean" in options.given:
            raise BayesXError("a normal prior needs an sd", "Add sd=.", options.span("mean"))
        return None
    return options["mean"], options["sd"]


def contrasts(
    variable: str, x: Floats, options: Options, labels: Sequence[str], bare: bool
) -> list[Contrast]:
    """The reference is the category 1, as in BayesX; for a `bare` variable it is the first."""
    categories = np.unique(x).tolist()
    if not 2 <= len(categories) <= MOST_CATEGORIES:
        raise BayesXError(
            f"a factor has 2 to {MOST_CATEGORIES} categories; {variable} has {len(categories)}",
            "Leave it out." if len(categories) == 1 else f"Use {variable}(random).",
        )
    reference = reference_among(
        categories, categories[0] if bare else 1.0, options, variable, labels
    )
    coded = reference if options["coding"] == "effect" else None
    names = distinct_names([label_of(category, labels) for category in categories], r"\s+")
    return [
        Contrast(variable, category, coded, name)
        for category, name in zip(categories, names, strict=True)
        if category != reference
    ]
