"""The migration of format 1, which held a statement, its data and maps, and the estimates.

The model is built again from them, by the rules of the file's edition. A fingerprint of every term
proves that it is the same model. For REML, the precision matrix at the stored mode is computed.
"""

import itertools
from dataclasses import replace
from typing import Any

import numpy as np

from bayesx.base.errors import BayesXError, Source
from bayesx.base.notes import Alarm, unpacked_notes
from bayesx.base.options import resolve
from bayesx.data.table import Table
from bayesx.inference.latent.scoring import ScoringEquations
from bayesx.inference.reml.engine import convergence_warning, fit_at
from bayesx.inference.reml.hybrid import holding
from bayesx.inference.reml.iteration import RemlIteration
from bayesx.inference.reml.settings import RemlSettings
from bayesx.inference.selection.submodels import submodel
from bayesx.inference.selection.units import units_of, with_alternatives
from bayesx.language.commands import Call
from bayesx.language.dialects import DIALECTS
from bayesx.language.parser import parse
from bayesx.model.build import build_model
from bayesx.model.model import Model
from bayesx.model.predictor import Predictor
from bayesx.model.specification import Specification
from bayesx.model.terms.term_type import Sources
from bayesx.output.archive.maps import unpacked_map
from bayesx.output.archive.stand_ins import with_stand_ins
from bayesx.output.results import results_of
from bayesx.posterior.draws import Draws, PredictorDraws
from bayesx.posterior.fit import Acceptance, FittedModel, Legacy, Run

_PARTS = {
    "kind": str,
    "statement": str,
    "summary": str,
    "terms": np.ndarray,
    "data": dict,
    "maps": dict,
    "tables": dict,
    "estimates": dict,
}
_LATE_ENTRY = (
    "the version that made this fit could estimate wrong effects where everybody enters late, "
    "as here. Fit the model again."
)


def is_complete(content: dict[str, Any]) -> bool:
    if not all(isinstance(content.get(name), kind) for name, kind in _PARTS.items()):
        return False
    return any(dialect.object_type == content["kind"] for dialect in DIALECTS.values())


def migrated(content: dict[str, Any]) -> FittedModel:
    dialect = next(each for each in DIALECTS.values() if each.object_type == content["kind"])
    table, statement = _table(content["data"]), content["statement"]
    call = parse(Source(statement, "the stored fit"))
    assert isinstance(call, Call)
    sources = Sources(
        {name: unpacked_map(own) for name, own in content["maps"].items()},
        {name: _table(own) for name, own in content["tables"].items()},
        edition=content.get("edition", 1),
    )
    options = resolve(dialect.options, call.settings, "regress")
    asked = dialect.specify(call.formula, options, table, sources, statement)
    read = {"mcmc": _sampled, "reml": _estimated, "stepwise": _selected}[dialect.engine.name]
    fit = read(asked, table, content["estimates"])
    found = fit.model.fingerprint()
    if found.shape != content["terms"].shape or not np.allclose(found, content["terms"], 1e-6):
        raise BayesXError("its terms come out otherwise than they were stored")

    times = fit.model.follow_up
    warning = _LATE_ENTRY if sources.edition == 1 and times and times.start > 0 else ""
    texts, tex = content.get("texts", {}), tuple(content.get("tex", ()))
    unconverged = convergence_warning(fit)
    fit.legacy = Legacy(content["summary"], texts, tex, f"{unconverged} {warning}".strip())
    fit.engine, fit.statement, fit.options = dialect.engine.name, statement, options
    fit.notes = list(unpacked_notes(content.get("notes", ())))
    if unconverged and unconverged not in fit.notes:
        fit.notes.append(Alarm(unconverged))
    return fit


def _table(content: dict[str, Any]) -> Table:
    labels = {name: tuple(own) for name, own in content["labels"].items()}
    return Table(content["columns"], content["rows"], labels, content.get("kinds", {}))


def _rebuilt(asked: Specification, table: Table) -> Model:
    """A stored table has only the rows that were used, and their notes were given at the fit."""
    return build_model(asked, table, np.ones(table.rows, bool), [])


def _sampled(asked: Specification, table: Table, content: dict[str, Any]) -> FittedModel:
    model = _rebuilt(asked, table)
    if asked.options["variances"] == "reml":
        pairs, dispersion = iter(content["held"][0]), content["held"][1]  # a pair for each term
        values = [
            np.array(
                [x for t in each.terms if t.prior for x in next(pairs)[: len(t.hyperparameters)]]
            )
            for each in model.predictors
        ]
        model = holding(model, values, dispersion)
    return _with_draws(model, content)


def _estimated(asked: Specification, table: Table, content: dict[str, Any]) -> FittedModel:
    with np.errstate(all="ignore"):
        state = RemlIteration(_rebuilt(asked, table), RemlSettings.from_options(asked.options))
        state.system.set_gram(state.gram)
        state.theta, state.stopped = content["theta"], content["stopped"]
        state.scale, state.coefficients = content["scale"], content["coefficients"]
        state.at = state.equations.evaluate(state.coefficients)
        return fit_at(state, content["iterations"], content["trouble"])


def _selected(asked: Specification, table: Table, content: dict[str, Any]) -> FittedModel:
    sources = with_stand_ins(asked.sources, asked.terms, table)
    whole = _rebuilt(replace(with_alternatives(asked, table), sources=sources), table)
    equations = ScoringEquations(whole)
    units = units_of(equations, asked.terms)
    model = submodel(equations, units, tuple(content["choice"]), content["scale"])[0]
    return _with_draws(model, content)


def _with_draws(model: Model, content: dict[str, Any]) -> FittedModel:
    predictors = tuple(
        PredictorDraws(own["coefficients"], own["smoothing"][:, _slots(each)], dict(own["local"]))
        for each, own in zip(model.predictors, content["draws"], strict=True)
    )
    if run := content["run"]:
        run = Run(**run | {"acceptance": tuple(Acceptance(**each) for each in run["acceptance"])})
    fit = FittedModel(
        Draws(model, predictors, content["psi"], model.family.prior_scale(content["psi"])),
        content["parameters"],
        tuple(content["factorisations"]),
        run=run,
        converged=content["converged"],
    )
    positions = {number: i for i, number in enumerate(results_of(fit).numbers.values())}
    fit.contours = {positions[number]: table for number, table in content["contours"]}
    return fit


def _slots(predictor: Predictor) -> list[int]:
    """Each term had its lambda at its own position, and any second one after those of all terms."""
    slots, second = [], itertools.count(len(predictor.terms))
    for position, term in enumerate(predictor.terms):
        if term.hyperparameters:
            slots.append(position)
        if len(term.hyperparameters) == 2:
            slots.append(next(second))
    return slots
