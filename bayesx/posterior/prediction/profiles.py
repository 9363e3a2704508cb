"""The curves of a hazard model for rows of covariates."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from bayesx.base.errors import BayesXError, listing
from bayesx.base.options import Option, Options, positive
from bayesx.base.resources import require_memory
from bayesx.data.table import Table
from bayesx.posterior.fit import FittedModel
from bayesx.posterior.prediction.forecast import interval_columns
from bayesx.posterior.prediction.matching import new_columns
from bayesx.posterior.prediction.new_rows import variables_of
from bayesx.posterior.prediction.survival import curves, destinations, extrapolations
from bayesx.posterior.summaries import Summary, summarise_chunks

PROFILE_OPTIONS = (
    Option(
        "from",
        "number",
        "Gives the time at which the profiles are known to be at risk. The default is the "
        "first entry.",
        low=0,
    ),
    positive("until", "Gives the last time. The default is that of the data."),
    Option("gridsize", "integer", "Sets the number of times.", 51, low=2, high=2000),
    Option(
        "start",
        "number",
        "Gives the state at the first time, in a multi-state model. The default is the first "
        "origin.",
    ),
    Option(
        "to",
        "text",
        'Lists the states to which the transitions lead, as in "2 3 3". By default their '
        "names tell.",
    ),
)


class Profiles:
    """The summaries of each curve, by name and then by profile."""

    def __init__(self, fit: FittedModel, rows: Table, options: Options, notes: list[str]) -> None:
        """`options` holds PROFILE_OPTIONS and a `setseed`."""
        model, rng = fit.model, np.random.default_rng(options["setseed"])
        if model.follow_up is None:
            raise BayesXError("this is no hazard model", "Fit one with family=cox, or use predict.")
        self.rows, self.time, last = rows, model.follow_up.time, model.follow_up.exit.max()
        first = model.follow_up.start if options["from"] is None else options["from"]
        if first > 0 and options["from"] is None:
            notes.append(f"the curves are for someone at risk at the first entry, {first:g}")
        if not first < (until := options["until"] or last) <= last:
            raise BayesXError(f"from and until must ascend within 0 to {last:g}", "Change them.")
        if model.family.support.kind != "transitions":
            options.forbid(["start", "to"], "to family=cox")
        origins, posterior = model.follow_up.origins, fit.sample(rng)
        if (start := origins[0] if options["start"] is None else options["start"]) not in origins:
            remedy = f"Choose from: {listing(f'{state:g}' for state in sorted(set(origins)))}."
            raise BayesXError(
                f"no transition leaves state {start:g}", remedy, options.span("start")
            )
        ends = destinations(model, options["to"] and options.word("to"))
        if ends is None and len(set(origins)) > 1:
            cause = "the indicators' names do not say where the transitions lead"
            raise BayesXError(cause, 'Name them like t12, or add the states, as in to="2 3 3".')
        if ends and not options["to"]:
            notes.append(
                f"by their names the transitions lead to {listing(f'{e:g}' for e in ends)}"
            )
        require_memory(100.0 * rows.rows * options["gridsize"], "the curves", "Use fewer profiles.")
        self.times = np.linspace(first, until, options["gridsize"])
        notes += extrapolations(model, self.times)
        names = [name for p in model.predictors for name in variables_of(p, with_times=False)]
        columns = new_columns(model, rows, dict.fromkeys(names), notes)
        self.curves: dict[str, list[Summary]] = {}
        self._intervals = posterior.size > 1
        at_mode = fit.draws.repeated(posterior.size) if posterior.approximate else None
        for i in range(rows.rows):
            profile = {name: column[i : i + 1] for name, column in columns.items()}
            with np.errstate(all="ignore"):
                asked = profile, self.times, (start, ends), rng, notes
                found = {
                    name: summarise_chunks([draws], fit.levels)
                    for name, draws in curves(posterior, *asked)
                }
                for name, draws in curves(at_mode, *asked) if at_mode else ():
                    found[name] = replace(found[name], mean=draws.mean(axis=1))
            for name, summary in found.items():
                self.curves.setdefault(name, []).append(summary)
        self.varying = [name for name, column in columns.items() if np.ptp(column) != 0]

    def table(self) -> Table:
        count, points = self.rows.rows, len(self.times)
        columns = {"profile": np.repeat(np.arange(1.0, count + 1), points)}
        columns[self.time] = np.tile(self.times, count)
        for name, summary in ((name, Summary.joined(own)) for name, own in self.curves.items()):
            columns |= {name: summary.mean} | (
                interval_columns(name, summary) if self._intervals else {}
            )
        return Table(columns, count * points)
