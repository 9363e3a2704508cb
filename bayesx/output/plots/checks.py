"""Residuals, replicated responses, and the curves of a hazard model."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.figure import Figure
from scipy.special import ndtri

from bayesx.base.arrays import Floats
from bayesx.output.plots.canvas import INK, SERIES, Canvas
from bayesx.output.plots.curves import tint
from bayesx.posterior.checks.autocorrelation import Correlogram
from bayesx.posterior.summaries import Summary

_MOST_DOTS, _MOST_BARS, _SHOWN_REPLICATES = 5000, 25, 50
_PALE = "#b4bfce"


def residual_plot(canvas: Canvas, predictor: Floats, residuals: Floats) -> Figure:
    figure, (scatter, normal) = canvas.panels(2)
    step, order = -(-len(residuals) // _MOST_DOTS), np.argsort(predictor)
    scatter.plot(predictor[::step], residuals[::step], ".", color=_PALE, markersize=3, zorder=1)
    groups = np.array_split(order, max(1, min(20, len(order) // 15)))
    scatter.plot(*([x[g].mean() for g in groups] for x in (predictor, residuals)), color=INK)
    scatter.axhline(0, color="#909090", linewidth=0.6)
    scatter.set(xlabel="predictor", ylabel="quantile residual")
    expected = ndtri((np.arange(len(residuals)) + 0.5) / len(residuals))
    normal.plot(expected[::step], np.sort(residuals)[::step], ".", color=INK, markersize=3)
    normal.axline((0, 0), slope=1, color="#909090", linewidth=0.6)
    normal.set(xlabel="normal quantile", ylabel="sorted residual")
    return figure


def correlogram_plot(canvas: Canvas, found: Correlogram) -> Figure:
    figure = canvas.figure(300, 150)
    axes, gaps = figure.subplots(), found.gaps
    width = 0.7 * np.diff(np.r_[0, gaps]).min()
    axes.bar(gaps, 2 * found.limits, width, -found.limits, color=_PALE, label="by chance")
    axes.axhline(0, color="#909090", linewidth=0.6)
    axes.plot(gaps, found.correlations, "o-", color=INK, markersize=4, linewidth=0.8)
    reach = max(0.3, 1.15 * np.abs(np.r_[found.correlations, found.limits]).max())
    axes.set(xlabel=found.unit, ylabel="correlation", ylim=(-reach, reach), xlim=(0, None))
    axes.locator_params("x", integer=found.unit != "distance", nbins=6)
    axes.legend(fontsize="small", loc="lower right")
    return figure


def replicate_plot(
    canvas: Canvas, name: str, y: Floats, copies: Floats, labels: Sequence[str]
) -> Figure:
    """Few values get their frequencies; many, their distribution functions."""
    figure, (shape, spread) = canvas.panels(2)
    values = np.unique(np.r_[y, copies[:, :5].ravel()])
    if len(values) <= _MOST_BARS:
        counts = np.array([(copies == value).sum(axis=0) for value in values])
        shape.vlines(
            values,
            *np.percentile(counts, [2.5, 97.5], axis=1),
            color=_PALE,
            linewidth=7,
            label="replicates",
        )
        shape.plot(
            values,
            [(y == value).sum() for value in values],
            "o",
            color=INK,
            markersize=4,
            label="data",
        )
        shape.set(xlabel=name, ylabel="rows")
        if labels:
            shape.set_xticks(range(len(labels)), labels)
    else:
        shares = np.linspace(0, 1, 200)
        lines = shape.plot(
            np.quantile(copies[:, :_SHOWN_REPLICATES], shares, axis=0),
            shares,
            color=_PALE,
            linewidth=0.5,
        )
        lines[0].set_label("replicates")
        shape.plot(np.quantile(y, shares), shares, color=INK, label="data")
        shape.set(xlabel=name, ylabel="share below")
    shape.legend(fontsize="small")
    with np.errstate(over="ignore"):  # a replicate of a heavy tail may have no finite spread
        spread.plot(copies.mean(axis=0), copies.std(axis=0), ".", color=_PALE)
    spread.plot(y.mean(), y.std(), "o", color=INK)
    spread.set(xlabel="mean", ylabel="standard deviation")
    spread.locator_params("x", nbins=4)
    return figure


def profile_plot(
    canvas: Canvas,
    time: str,
    x: Floats,
    panels: Mapping[str, Sequence[Summary]],
    names: Sequence[str],
) -> Figure:
    """Draws a panel for each quantity, with a curve and its first interval for each profile."""
    figure, sheets = canvas.panels(len(panels))
    for axes, (quantity, summaries) in zip(sheets, panels.items(), strict=True):
        for i, summary in enumerate(summaries):
            colour = SERIES[i % len(SERIES)]
            if summary.deviation.any():
                bounds = summary.quantiles[[0, 4]]
                axes.fill_between(x, *bounds, color=tint(colour, 0.12), linewidth=0, zorder=0)
                axes.plot(x, bounds.T, ":", color=colour, linewidth=0.6)
            axes.plot(x, summary.mean, color=colour, label=names[i])
        axes.set(xlabel=time, ylabel=quantity.replace("_", " ", 1), ylim=(0, None), xmargin=0)
    if len(names) > 1:
        figure.legend(
            *sheets[0].get_legend_handles_labels(),
            loc="outside lower center",
            ncols=min(3, len(names)),
            fontsize="small",
        )
    return figure
