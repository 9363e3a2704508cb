"""The curves of a hazard model for rows of covariates, as a table and as a figure."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from bayesx.base.errors import BayesXError, listing
from bayesx.base.options import Option, Options, choice, positive
from bayesx.base.resources import require_memory
from bayesx.data.table import Table
from bayesx.objects.console import Console, cell
from bayesx.results.forecast import interval_columns
from bayesx.results.matching import new_columns
from bayesx.results.new_rows import variables_of
from bayesx.results.report import Report
from bayesx.results.summaries import Summary, summarise_chunks
from bayesx.results.survival import curves, destinations, extrapolations

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from bayesx.plots.canvas import Canvas

OPTIONS = (
    Option(
        "from", "number", "when the profiles are known to be at risk; else the first entry", low=0
    ),
    positive("until", "the last time; else that of the data"),
    Option("gridsize", "integer", "number of times", 51, low=2, high=2000),
    Option("start", "number", "multistate: the state at the first time; else the first origin"),
    Option("to", "text", 'multistate: where the transitions lead, as in "2 3 3"; else by name'),
)
SHOWN = choice(
    "show",
    "what is drawn; auto is survival, or the states",
    "auto",
    "hazard",
    "cumhazard",
    "incidence",
)
_MOST_DRAWN = 6


class Profiles:
    def __init__(self, results: Report, rows: Table, options: Options, console: Console) -> None:
        model, rng, notes = results.model, np.random.default_rng(options["setseed"]), list[str]()
        if model.follow_up is None:
            raise BayesXError("this is no hazard model", "Fit one with family=cox, or use predict.")
        self._rows, self._time, last = rows, model.follow_up.time, model.follow_up.exit.max()
        first = model.follow_up.start if options["from"] is None else options["from"]
        if first > 0 and options["from"] is None:
            notes.append(f"the curves are for someone at risk at the first entry, {first:g}")
        if not first < (until := options["until"] or last) <= last:
            raise BayesXError(f"from and until must ascend within 0 to {last:g}", "Change them.")
        if not model.family.categories:
            options.forbid(["start", "to"], "to family=cox")
        origins, posterior = model.follow_up.origins, results.posterior(rng)
        if (start := origins[0] if options["start"] is None else options["start"]) not in origins:
            remedy = f"Choose from: {listing(f'{state:g}' for state in sorted(set(origins)))}."
            raise BayesXError(
                f"no transition leaves state {start:g}", remedy, options.span("start")
            )
        ends = destinations(posterior, options["to"] and options.word("to"))
        if ends is None and len(set(origins)) > 1:
            cause = "the indicators' names do not say where the transitions lead"
            raise BayesXError(cause, 'Name them like t12, or add the states, as in to="2 3 3".')
        if ends and not options["to"]:
            notes.append(
                f"by their names the transitions lead to {listing(f'{e:g}' for e in ends)}"
            )
        require_memory(100.0 * rows.rows * options["gridsize"], "the curves", "Use fewer profiles.")
        self._times = np.linspace(first, until, options["gridsize"])
        notes += extrapolations(model, self._times)
        names = [name for p in model.predictors for name in variables_of(p, with_times=False)]
        columns = new_columns(model, rows, dict.fromkeys(names), notes)
        self._curves: dict[str, list[Summary]] = {}
        self._intervals = posterior.size > 1
        at_mode = posterior.at_mode() if posterior.normal else None
        for i in range(rows.rows):
            profile = {name: column[i : i + 1] for name, column in columns.items()}
            with np.errstate(all="ignore"):
                asked = profile, self._times, (start, ends), rng, notes
                found = {
                    name: summarise_chunks([draws], results.levels)
                    for name, draws in curves(posterior, *asked)
                }
                for name, draws in curves(at_mode, *asked) if at_mode else ():
                    found[name] = replace(found[name], mean=draws.mean(axis=1))
            for name, summary in found.items():
                self._curves.setdefault(name, []).append(summary)
        self._varying = [name for name, column in columns.items() if np.ptp(column) != 0]
        for note in dict.fromkeys(notes):
            console.note(note)

    def table(self) -> Table:
        count, points = self._rows.rows, len(self._times)
        columns = {"profile": np.repeat(np.arange(1.0, count + 1), points)}
        columns[self._time] = np.tile(self._times, count)
        for name, summary in ((name, Summary.joined(own)) for name, own in self._curves.items()):
            columns |= {name: summary.mean} | (
                interval_columns(name, summary) if self._intervals else {}
            )
        return Table(columns, count * points)

    def figure(self, canvas: Canvas) -> Figure:
        from bayesx.plots.checks import profile_plot

        if self._rows.rows > _MOST_DRAWN:
            cause = f"{self._rows.rows} profiles are too many for one plot"
            raise BayesXError(cause, f"Choose up to {_MOST_DRAWN} with if.")
        shown = canvas.options["show"]
        stems = ("survival", "state") if shown == "auto" else (shown,)
        if not (panels := {k: v for k, v in self._curves.items() if k.startswith(stems)}):
            raise BayesXError("incidences are for multi-state models", "Leave show out.")
        cells = {name: self._rows.shown(name) for name in self._varying}
        names = [
            ", ".join(f"{k}={cell(v[i])}" for k, v in cells.items()) for i in range(self._rows.rows)
        ]
        return profile_plot(canvas, self._time, self._times, panels, names)
