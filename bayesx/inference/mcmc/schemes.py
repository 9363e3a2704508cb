"""Which scheme samples each term, and the updaters of the schemes that have names."""

import numpy as np

from bayesx.base.errors import BayesXError, listing, located
from bayesx.base.notes import Caution
from bayesx.inference.mcmc.block import Block
from bayesx.inference.mcmc.classic.conditional_prior import ConditionalPriorUpdater
from bayesx.inference.mcmc.classic.iwls import IwlsUpdater, JointUpdater, ModeUpdater
from bayesx.inference.mcmc.classic.scoring_steps import has_independent_levels
from bayesx.inference.mcmc.likelihoods.rows import LinearPredictors
from bayesx.inference.mcmc.state import State
from bayesx.inference.mcmc.updaters.gibbs import LevelUpdater, VarianceUpdater
from bayesx.inference.mcmc.updaters.local_variances import (
    EdgeUpdater,
    LocalUpdater,
    StudentUpdater,
    VolatilityUpdater,
)
from bayesx.inference.mcmc.updaters.shrinkage import shrinkage_updater
from bayesx.inference.mcmc.updaters.updater import Updater
from bayesx.model.families import FAMILIES
from bayesx.model.model import Model
from bayesx.model.priors.local import Student, Volatility
from bayesx.model.special import is_whole
from bayesx.model.terms.term import Term

_SCORING = {"iwls": IwlsUpdater, "iwlsmode": ModeUpdater, "joint": JointUpdater}
_TERM_OPTIONS = {"proposal", "updateW", "min", "max"}


class Schemes:
    """A model is sampled through latent utilities as a whole, or else term by term."""

    def __init__(self, model: Model, asked: str) -> None:
        family = model.family
        self._asked, self._exact = asked, bool(family.error_variance or model.follow_up)
        terms, utilities = model.all_terms, family.latent_utilities
        particular = [term for term in terms if _TERM_OPTIONS & term.options.given.keys()]
        self.notes: list[str] = []
        if self._exact and asked != "latent" and (particular or asked != "auto"):
            self.notes.append(
                Caution(f"proposals have no effect under family={family.name}: it needs none")
            )
        named = any(self.of(term) != "auto" for term in particular)
        preferred = asked == "auto" and utilities is not None and utilities.preferred and not named
        preferred = preferred and bool(is_whole(model.weights).all())
        self.latent = asked == "latent" or preferred
        special = [term for term in terms if _obstacle("iwls", term)]
        if self.latent and utilities and utilities.form == "logistic" and special:
            self.latent = False
            self.notes.append(
                f"because of {special[0].label}, the default sampler replaces the utilities"
            )
        if self.latent:
            _check_latent(model, particular if named else [])
        for term in terms:
            with located(term.span):
                self._check(term)
        self.notes = list(dict.fromkeys(self.notes))
        self.named = not self.latent and any(self.of(term) != "auto" for term in terms)

    def of(self, term: Term) -> str:
        """Returns a term's scheme. An option of one scheme alone selects that scheme."""
        given, asked = term.options.given, "auto" if self._asked == "latent" else self._asked
        if self._exact:
            return "auto"
        if term.is_linear:
            return asked if asked in ("auto", "iwlsmode") else "iwls"
        if "proposal" in given:
            return term.options["proposal"]
        if asked != "auto":
            return "auto" if _obstacle(asked, term) else asked
        return "cp" if {"min", "max"} & given.keys() else "iwls" if "updateW" in given else "auto"

    def _check(self, term: Term) -> None:
        scheme, options = self.of(term), term.options
        if self._exact or term.is_linear:
            return
        idle = {"updateW"} if scheme == "cp" else {"min", "max"}
        for name in sorted(
            (idle | {"updateW"} if scheme == "auto" else idle) & options.given.keys()
        ):
            self.notes.append(
                Caution(f"option {name} of {term.label} has no effect with proposal={scheme}")
            )
        if (
            self._asked not in ("auto", "latent")
            and "proposal" not in options.given
            and scheme == "auto"
        ):
            reason = _obstacle(self._asked, term)
            self.notes.append(
                f"{term.label} has the default sampler: proposal={self._asked} {reason}"
            )
        if scheme != "auto" and (reason := _obstacle(scheme, term)):
            raise BayesXError(f"proposal={scheme} {reason}", "Leave the proposal out.")
        if (options.values.get("min") or 0) > (options.values.get("max") or np.inf):
            raise BayesXError("min is above max", "Change one of them.", options.span("min"))


def _obstacle(scheme: str, term: Term) -> str:
    """Says why a named scheme cannot sample a term, if it cannot."""
    if (prior := term.prior) is None or term.is_linear:
        return ""
    if prior.cone is not None:
        return "cannot keep a shape constraint"
    if not prior.has_one_variance or prior.is_relative:
        return "is for terms with one inverse gamma variance"
    if scheme == "joint" and prior.is_fixed:
        return "moves the variance, which constlambda holds"
    if scheme == "cp" and prior.local:
        return "is for terms without local variances"
    if scheme == "cp" and len(term.multipliers) > 1:
        return "is for terms with one multiplier"
    shares_a_direction = any(centring.role == "shared" for centring in term.centrings)
    if scheme == "cp" and (shares_a_direction or prior.constraints is not None):
        return "cannot keep this term's constraints"
    return ""


def _check_latent(model: Model, named: list[Term]) -> None:
    if model.family.latent_utilities is None:
        able = listing(name for name, family in FAMILIES.items() if family.latent_utilities)
        cause = f"family={model.family.name} has no latent utilities"
        raise BayesXError(cause, f"proposal=latent serves: {able}.")
    if named:
        cause = f"{named[0].label} has a proposal of its own, but proposal=latent is for all terms"
        raise BayesXError(cause, "Leave one of them out.", named[0].span)
    if not is_whole(model.weights).all():
        cause = "latent utilities need whole weights, since a weight is a number of utilities"
        raise BayesXError(cause, "Round the weights, or use proposal=iwlsmode.")


def named_updaters(
    scheme: str,
    block: Block,
    member: int,
    rows: LinearPredictors,
    state: State,
    rng: np.random.Generator,
) -> list[Updater]:
    term = state.design.parts[member].term
    values = term.options.values
    updaters: list[Updater]
    if scheme == "cp":
        sizes = values.get("min"), values.get("max")
        updaters = [ConditionalPriorUpdater(block.label, member, rows, state, rng, sizes)]
    else:
        updaters = [_SCORING[scheme](block, member, rows, state, rng, values.get("updateW", 1))]
    carrier = state.design.coordinates.carrier(term.multiplier_name)
    if has_independent_levels(state.design.parts[member]) and carrier is not None:
        updaters.append(LevelUpdater(member, carrier, state, rng))
    if scheme != "joint" and len(block.sampled):
        updaters.append(VarianceUpdater(member, state, rng))
    return updaters


def local_updater(member: int, state: State, rng: np.random.Generator) -> LocalUpdater:
    prior = state.design.parts[member].prior
    if isinstance(prior.local, Student):
        on_graph = prior.increments and prior.increments.edges is not None
        return (EdgeUpdater if on_graph else StudentUpdater)(member, state, rng, prior.local)
    if isinstance(prior.local, Volatility):
        return VolatilityUpdater(member, state, rng, prior.local)
    assert prior.local is not None
    return shrinkage_updater(member, state, rng, prior.local)
