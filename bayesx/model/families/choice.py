"""Finds the form of a family that has a formula's parameters and its link."""

from collections.abc import Mapping, Sequence

from bayesx.base.errors import BayesXError, Word, listing
from bayesx.model.families import FAMILIES, FURTHER_FORMS
from bayesx.model.families.distribution import Distribution
from bayesx.model.families.family import Family
from bayesx.model.links import Link

_BY_LINK = {
    "gaussian": {"identity": "gaussian"},
    "gamma": {"log": "gamma"},
    "poisson": {"log": "poisson"},
    "nbinomial": {"log": "nbinomial"},
    "binomial": {"logit": "binomial", "probit": "binomialprobit", "cloglog": "binomialcomploglog"},
}
"""The families with one predictor that are a name and a link."""


def forms_of(name: str) -> tuple[type[Family], ...]:
    return FAMILIES[name], *FURTHER_FORMS.get(name, ())


def takes_equations(name: str) -> bool:
    """Whether a family has further parameters or outcomes that an equation may name."""
    return any(f.optional_predictors() or f.support.outcomes != "one" for f in forms_of(name))


def family_for_equations(
    name: str, left_sides: Sequence[Word], link: Word | None
) -> tuple[type[Family], dict[str, Link]]:
    """Returns the family, and the links that replace its usual ones."""
    forms = forms_of(name)
    if takes_equations(name):
        forms = _with_parameters(name, forms, left_sides)
    if link is None:
        return forms[0], {}
    plain = _BY_LINK.get(name, {}) if forms[0] is FAMILIES[name] else {}
    if link.text in plain:
        return FAMILIES[plain[link.text]], {}
    links: Mapping[str, Link] = {}
    for form in (form for form in forms if issubclass(form, Distribution)):
        if link.text in (links := form.links):
            return form, {form.declared[0].name: links[link.text]}
    usual = listing(dict.fromkeys([*plain, *links]))
    remedy = f"Choose from: {usual}." if usual else "Leave the option out."
    raise BayesXError(f"family={name} has no link {link.text}", remedy, link.span)


def _with_parameters(
    name: str, forms: Sequence[type[Family]], left_sides: Sequence[Word]
) -> tuple[type[Family], ...]:
    """Returns the forms that have every parameter that is named."""
    outcomes = forms[0].support.outcomes
    known = list(dict.fromkeys(each for form in forms for each in form.optional_predictors()))
    seen: set[str] = set()
    for word in left_sides:
        if word.text in seen and not (word.text in known and word.text == left_sides[0].text):
            raise BayesXError(f"{word.text} has two equations", "Join their terms.", word.span)
        seen.add(word.text)
    variables = [left_sides[0], *(word for word in left_sides[1:] if word.text not in known)]
    if len(variables) > (most := {"one": 1, "two": 2}.get(outcomes, len(variables))):
        stranger = variables[most]
        cause = f"{stranger.text} is no further parameter of family={name}"
        raise BayesXError(cause, f"A further equation is for: {listing(known)}.", stranger.span)
    if outcomes != "one" and len(variables) < 2:
        cause = f"family={name} takes an equation for each of its responses"
        raise BayesXError(cause, "Write them as in: y1 = x : y2 = x", variables[0].span)
    named = {word.text for word in left_sides[1:]} & set(known)
    if able := tuple(form for form in forms if named <= set(form.optional_predictors())):
        return able
    choices = " or ".join(
        listing(f.optional_predictors()) for f in forms if f.optional_predictors()
    )
    cause = f"family={name} has no form with {listing(sorted(named))}"
    raise BayesXError(cause, f"It takes equations for {choices}.", left_sides[-1].span)
