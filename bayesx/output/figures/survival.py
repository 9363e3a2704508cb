"""The figure of a hazard model's curves."""

from __future__ import annotations

from typing import TYPE_CHECKING

from bayesx.base.errors import BayesXError
from bayesx.base.options import choice
from bayesx.output.text.tables import cell
from bayesx.posterior.prediction.profiles import Profiles

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from bayesx.output.plots.canvas import Canvas

SHOWN = choice(
    "show",
    "Chooses what is drawn. auto is the survival function, or the states' probabilities.",
    "auto",
    "hazard",
    "cumhazard",
    "incidence",
)
_MOST_DRAWN = 6


def survival_figure(canvas: Canvas, profiles: Profiles) -> Figure:
    from bayesx.output.plots.checks import profile_plot

    if profiles.rows.rows > _MOST_DRAWN:
        cause = f"{profiles.rows.rows} profiles are too many for one plot"
        raise BayesXError(cause, f"Choose up to {_MOST_DRAWN} with if.")
    shown = canvas.options["show"]
    stems = ("survival", "state") if shown == "auto" else (shown,)
    if not (panels := {k: v for k, v in profiles.curves.items() if k.startswith(stems)}):
        raise BayesXError("incidences are for multi-state models", "Leave show out.")
    cells = {name: profiles.rows.shown(name) for name in profiles.varying}
    names = [
        ", ".join(f"{k}={cell(v[i])}" for k, v in cells.items()) for i in range(profiles.rows.rows)
    ]
    return profile_plot(canvas, profiles.time, profiles.times, panels, names)
