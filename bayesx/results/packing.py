"""A fit's draws as plain values and arrays, without its model: for files, and between processes."""

from collections.abc import Sequence
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from bayesx.model.model import Model
from bayesx.results.fit import Acceptance, Draws, Fit, Run


def packed(fit: Fit) -> dict[str, Any]:
    return {
        "draws": [
            {
                "coefficients": d.coefficients,
                "smoothing": d.smoothing,
                "local": list(d.local.items()),
            }
            for d in fit.draws
        ],
        "psi": fit.psi,
        "parameters": fit.parameters,
        "run": fit.run and asdict(fit.run),
        "factorisations": fit.factorisations,
        "notes": fit.notes,
        "converged": fit.converged,
        "contours": list(fit.contours.items()),
    }


def unpacked(model: Model, content: dict[str, Any]) -> Fit:
    draws = tuple(
        Draws(predictor, own["coefficients"], own["smoothing"], dict(own["local"]))
        for predictor, own in zip(model.predictors, content["draws"], strict=True)
    )
    if run := content["run"]:
        run = Run(**run | {"acceptance": tuple(Acceptance(**each) for each in run["acceptance"])})
    return Fit(
        model,
        draws,
        content["psi"],
        content["parameters"],
        run,
        tuple(content["factorisations"]),
        tuple(content["notes"]),
        content["converged"],
        dict(content["contours"]),
    )


def joined(fits: Sequence[Fit]) -> Fit:
    """The chains one after the other. Acceptance rates are the first chain's."""
    first = fits[0]
    if len(fits) == 1 or first.run is None:
        return first
    draws = []
    for k, own in enumerate(first.draws):
        every = [fit.draws[k] for fit in fits]
        local = {
            i: {name: np.vstack([d.local[i][name] for d in every]) for name in named}
            for i, named in own.local.items()
        }
        draws.append(
            Draws(
                own.predictor,
                np.vstack([d.coefficients for d in every]),
                np.vstack([d.smoothing for d in every]),
                local,
            )
        )
    return replace(
        first,
        draws=tuple(draws),
        psi=np.hstack([fit.psi for fit in fits]),
        parameters={
            name: np.vstack([fit.parameters[name] for fit in fits]) for name in first.parameters
        },
        run=replace(first.run, chains=len(fits)),
        contours={n: np.mean([fit.contours[n] for fit in fits], axis=0) for n in first.contours},
    )
