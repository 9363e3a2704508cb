"""What is printed after a fit."""

from collections.abc import Iterator
from pathlib import Path

from bayesx.base.arrays import Floats
from bayesx.base.errors import counted
from bayesx.objects.console import aligned, cell
from bayesx.objects.regression import PLOT_METHODS
from bayesx.results.fit import Effect, Run
from bayesx.results.sheet import digits_for
from bayesx.results.summaries import summarise
from bayesx.results.tables import Results

_FACTORISATIONS = {"compiled": "compiled Cholesky", "band": "band Cholesky"}


def summary_lines(name: str, results: Results, files: Path, seconds: float) -> Iterator[str]:
    fit, model, run = results.fit, results.fit.model, results.fit.run
    rows = counted(int(model.observed.sum()), "row")
    yield f"\n{model.response_name}: family={model.family.name}, {rows}"
    how, speed = "posterior mode", f"{seconds:.1f} s"
    if run:
        how = f"{fit.size} draws from {run.iterations} iterations "
        how += f"(burnin={run.burnin} step={run.step} setseed={run.seed})"
        speed += f"; smallest effective sample size {min(results.sizes.values()):.0f}"
    methods = " and ".join(_FACTORISATIONS.get(each, each) for each in fit.factorisations)
    yield f"{how}\n{speed}; factorisation: {methods}\n"
    yield from aligned(_estimates(results), left=2)
    if run and run.acceptance:
        yield ""
        yield from aligned(_acceptance(run))
    if run and (prediction := results.prediction):
        deviance, pd = prediction.deviance_draws.mean(), prediction.effective_parameters
        yield f"\n  mean deviance {deviance:.2f}   pD {pd:.2f}   DIC {prediction.dic:.2f}"
    yield f"\nResults are in {files}"
    steps = [[f"{name}.{how}", e.label] for e in fit.effects if (how := _plot(e))]
    if run:
        steps += [
            [f"{name}.plotautocor", "check the mixing"],
            [f"{name}.getsample", "write the draws"],
        ]
    if steps:
        yield "Next:"
        yield from aligned(steps, left=2)


def _plot(effect: Effect) -> str:
    regions = effect.term.shape.regions
    if regions:
        return f"drawmap {effect.number}, color" if regions.outlines else ""
    return f"{PLOT_METHODS['curve']} {effect.number}"


def _estimates(results: Results) -> list[list[object]]:
    fit, levels = results.fit, results.levels

    def statistics(draws: Floats) -> list[str]:
        summary = summarise(draws, levels)
        digits = int(digits_for(summary.mean, summary.deviation)[0]) - 2
        values = summary.mean, summary.deviation, *summary.quantiles[[0, 2, 4]]
        return [cell(value[0], digits) for value in values[: 5 if fit.run else 1]]

    percents = [f"{percent:g}%" for percent in levels.percents[::2]]
    heads = ["mean", "sd", *percents] if fit.run else ["mode"]
    rows: list[list[object]] = [["", "linear effects", *heads]]
    for equation, own in enumerate(fit.draws):
        for column, draws in zip(own.predictor.columns, own.coefficients.T, strict=False):
            rows.append(["", fit.label(equation, column.name), *statistics(draws)])
    if fit.effects:
        rows += [[""], ["no.", "variances", *heads]]
    for effect in fit.effects:
        label = effect.label + ("" if effect.sampled else f", lambda={effect.smoothing[0]:g}")
        rows.append([effect.number, label, *statistics(effect.variance)])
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
