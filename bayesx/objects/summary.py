"""What is printed after a fit."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from bayesx.base.arrays import Floats
from bayesx.base.errors import counted
from bayesx.model.model import Model
from bayesx.model.terms.local import Shrinkage
from bayesx.objects.console import aligned, cell
from bayesx.results.fit import Run, axis_tags
from bayesx.results.report import Numbered, Report
from bayesx.results.sheet import digits_for
from bayesx.results.statements import extremes
from bayesx.results.summaries import summarise
from bayesx.results.tables import Results

_MOST_SHRUNK = 15
FACTORISATIONS = {
    "compiled": "compiled Cholesky",
    "band": "band Cholesky",
    "dense": "dense Cholesky",
}


def heading(model: Model) -> str:
    rows = counted(int(model.observed.sum()), "row")
    return f"\n{model.response_name}: family={model.family.name}, {rows}"


def summary_lines(results: Results, seconds: float) -> Iterator[str]:
    fit, run = results.fit, results.fit.run
    yield heading(fit.model)
    how, speed = "posterior mode", f"{seconds:.1f} s"
    if run:
        how = f"{fit.size} draws from {f'{run.chains} chains of ' * (run.chains > 1)}"
        how += f"{run.iterations} iterations "
        how += f"(burnin={run.burnin} step={run.step} setseed={run.seed})"
    methods = " and ".join(FACTORISATIONS.get(each, each) for each in fit.factorisations)
    yield f"{how}\n{speed}; factorisation: {methods}\n"
    yield from aligned(estimate_rows(results), left=2)
    for effect in (each for each in fit.effects if each.number in fit.contours):
        heads = [f"contour probabilities, {effect.label}", "median", "mean log", "mean", "pseudo"]
        table = enumerate(fit.contours[effect.number])
        yield ""
        yield from aligned(
            [heads, *([f"difference order {s}", *(f"{p:.2f}" for p in row)] for s, row in table)]
        )
    if run and results.worst:
        heads = ["worst of each term", "R-hat", "bulk ESS", "tail ESS", "MCSE/sd"]
        forms = ".3f", ".0f", ".0f", ".3f"
        rows = ([label, *map(format, worst, forms)] for label, worst in results.worst.items())
        yield from ["", *aligned([heads, *rows])]
    if run and run.acceptance:
        yield ""
        yield from aligned(_acceptance(run))
    if run and (prediction := results.prediction):
        deviance, pd = prediction.deviance_draws.mean(), prediction.effective_parameters
        yield f"\n  mean deviance {deviance:.2f}   pD {pd:.2f}   DIC {prediction.dic:.2f}"


def next_steps(name: str, results: Report, files: Path | None) -> Iterator[str]:
    yield f"\nResults are in {files}" if files else ""
    steps = [[f"{name}.{how}", e.label] for e in results.effects if (how := _plot(e))]
    if isinstance(results, Results) and results.fit.run:
        steps += [
            [f"{name}.plotautocor", "check the mixing"],
            [f"{name}.getsample", "write the draws"],
        ]
    if steps:
        yield "Next:"
        yield from aligned(steps, left=2)


def _plot(effect: Numbered) -> str:
    regions = effect.term.shape.regions
    if regions:
        return f"drawmap {effect.number}, color" if regions.outlines else ""
    return f"plotnonp {effect.number}"


def estimate_rows(results: Results, variances: bool = True) -> list[list[object]]:
    fit, levels = results.fit, results.levels

    def statistics(draws: Floats) -> list[str]:
        if np.ptp(draws) == 0:
            return [cell(float(draws[0]))]
        summary = summarise(draws, levels)
        digits = int(digits_for(summary.mean, summary.deviation)[0]) - 2
        values = summary.mean, summary.deviation, *summary.quantiles[[0, 2, 4]]
        return [cell(value[0], digits) for value in values]

    percents = [f"{percent:g}%" for percent in levels.percents[::2]]
    heads = ["mean", "sd", *percents] if fit.size > 1 else ["mode"]
    rows: list[list[object]] = [["", "linear effects", *heads]]
    for equation, own in enumerate(fit.draws):
        for column, draws in zip(own.predictor.columns, own.coefficients.T, strict=False):
            rows.append(["", fit.label(equation, column.name), *statistics(draws)])
    if fit.model.family.timed and any(len(own.predictor.columns) > 1 for own in fit.draws):
        rows += [[""], ["", "hazard ratios", *heads]]
        for k, own in enumerate(fit.draws):
            for column, draws in zip(
                own.predictor.columns[1:], own.coefficients.T[1:], strict=False
            ):
                rows.append(["", fit.label(k, column.name), *statistics(np.exp(draws))])
    smooth = [effect for effect in fit.effects if not isinstance(effect.term.local, Shrinkage)]
    smooth *= variances
    if smooth:
        rows += [[""], ["no.", "variances", *heads]]
    for effect in smooth:
        held = "" if effect.sampled else f", lambda={effect.smoothing[0, 0]:g}"
        for axis, draws in zip(axis_tags(effect.term), effect.variance.T, strict=True):
            rows.append(
                [
                    effect.number,
                    effect.label + axis.replace("_", ", along ", 1) + held,
                    *statistics(draws),
                ]
            )
    for effect in fit.effects:
        if isinstance(prior := effect.term.local, Shrinkage):
            included = effect.local.get("indicator")
            rows += [
                [""],
                [effect.number, effect.label, *heads, *["included"] * (included is not None)],
            ]
            largest = np.argsort(-np.abs(effect.coefficients.mean(axis=0)), kind="stable")
            for i in sorted(largest[:_MOST_SHRUNK]):
                share = [] if included is None else [f"{included[:, i].mean():.2f}"]
                rows.append(["", prior.names[i], *statistics(effect.coefficients[:, i]), *share])
            if len(largest) > _MOST_SHRUNK:
                rows.append(["", f"and {len(largest) - _MOST_SHRUNK} smaller"])
        elif effect.term.asks("extremes"):
            rows += [[""], [effect.number, effect.label, *heads]]
            rows += [["", name, *statistics(draws)] for name, draws in extremes(effect).items()]
    if fit.parameters:
        rows += [[""], ["", "response", *heads]]
    for name, draws in fit.parameters.items():
        for r, column in enumerate(draws.T, 1):
            rows.append(["", f"theta_{r}" if name == "thresholds" else name, *statistics(column)])
    return rows


def _acceptance(run: Run) -> list[list[object]]:
    moves = list(dict.fromkeys(rate.move for rate in run.acceptance))
    shares = {(rate.block, rate.move): f"{rate.share:.0%}" for rate in run.acceptance}
    rows: list[list[object]] = [["acceptance", *moves]]
    for block in dict.fromkeys(rate.block for rate in run.acceptance):
        label = block if len(block) <= 50 else block[:47] + "..."
        rows.append([label, *(shares.get((block, move), "") for move in moves)])
    return rows
