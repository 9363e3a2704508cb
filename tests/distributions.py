"""Every `Distribution` of the registries, with parameters at which to try it."""

import numpy as np

from bayesx.model.families import FAMILIES, FURTHER_FORMS
from bayesx.model.families.distribution import Distribution
from bayesx.model.families.outcomes import outcomes_of
from bayesx.model.families.parameters import Parameter, Weighting
from bayesx.model.links import LOG

_FORMS = [*FAMILIES.values(), *(form for forms in FURTHER_FORMS.values() for form in forms)]
EVERY = [form for form in dict.fromkeys(_FORMS) if issubclass(form, Distribution)]
QUANTILE = 0.7

_PREDICTORS = {"mu": 0.5, "sigma": -0.5, "sigma2": -1, "df": 1.8, "nu": -0.5, "pi": -0.5, "p": 1.3}
_PREDICTORS |= {"a": 1.8, "phi": 1.5, "rho": 0.6, "mu2": -0.2, "power": 0, "alpha2": 1.5}
_EXCEPTIONS = {("BCCG", "sigma"): -2.2, ("tweedie", "phi"): 0, ("gengamma", "sigma"): 0.3}
_EXCEPTIONS |= {("dagum", "p"): 0, ("truncnormal2", "mu"): 0.9}


def named(form):
    return form.__name__


def declared(form):
    return form.declared or tuple(Parameter(f"alpha{j}", LOG) for j in (1, 2, 3))


def left_sides(form):
    """The responses y1, y2, ..., and then the further parameters."""
    further = form.optional_predictors()
    return [f"y{j + 1}" for j in range(len(declared(form)) - len(further))] + list(further)


def typical(form):
    """A value for each predictor."""
    names = (each.name for each in declared(form))
    return np.array([_EXCEPTIONS.get((form.name, x), _PREDICTORS.get(x, 0.7)) for x in names])


def trials(form):
    return 8.0 if form.weights_are == "trials" else 1.0


def sample(form, rng, eta, w):
    """A table of responses at these predictors, with the weights w."""
    details = {"quantile": QUANTILE} if form.is_working else {}
    family = form(declared(form), Weighting(form.weights_are), **details)
    responses = outcomes_of(family.simulate(rng, w, eta, np.empty(0)))
    return {f"y{j + 1}": y for j, y in enumerate(responses)} | {"w": w}


def formula(form, right, sides=None, options=""):
    """The statement that selects this form, with the same terms for all its parameters."""
    equations = " : ".join(f"{side} = {right}" for side in sides or left_sides(form))
    if form.is_working:
        options += f" quantile={QUANTILE}"
    return f"{equations} weight w, family={form.name} {options}"


def selected(patch, form):
    """Lets the family's name stand for this form alone, whatever the equations are."""
    patch.setitem(FAMILIES, form.name, form)
    patch.delitem(FURTHER_FORMS, form.name, raising=False)
