"""The locally adaptive variants of term types."""

from dataclasses import replace

from bayesx.base.options import Options, inert, positive
from bayesx.model.priors.local import Student, Volatility
from bayesx.model.terms.term_type import TermType

_NU = positive("nu", "Sets the degrees of freedom of the increments.", 1.0)
_VOLATILITY = (
    positive(
        "startv", "Sets the start value of the variance of the log variances' random walk.", 0.05
    ),
    inert("minvar", "integer", "the local variances all move together"),
    inert("maxvar", "integer", "the local variances all move together"),
)


def with_t_increments(kind: TermType) -> TermType:
    return replace(
        kind,
        name=f"t{kind.name}",
        help=f"The term is {kind.name} with t-distributed increments, which allow for jumps.",
        options=(*(option for option in kind.options if option.name != "anisotropic"), _NU),
        local=lambda options: Student(options["nu"]),
    )


def with_dependent_variances(kind: TermType, order: int) -> TermType:
    def prior(options: Options) -> Volatility:
        options.forbid(["uniformprior"], "to dependent variances")
        return Volatility(order, options["a"], options["b"], options["startv"])

    return replace(
        kind,
        name=f"{kind.name}vrw{order}",
        help=f"The term is {kind.name} with a log variance that is a random walk of order {order}.",
        options=(*kind.options, *_VOLATILITY),
        local=prior,
    )
