"""Sampling paths and autocorrelations."""

import re
from collections.abc import Iterator, Mapping

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from bayesx.base.arrays import Floats
from bayesx.base.errors import BayesXError
from bayesx.output.plots.canvas import INK, Canvas

_PANELS_PER_PAGE = 12


def _pages(names: list[str]) -> Iterator[list[str]]:
    return (names[at : at + _PANELS_PER_PAGE] for at in range(0, len(names), _PANELS_PER_PAGE))


def trace_pages(canvas: Canvas, number: Floats, paths: Mapping[str, Floats]) -> Iterator[Figure]:
    for names in _pages(list(paths)):
        figure, panels = canvas.panels(len(names))
        for axes, name in zip(panels, names, strict=True):
            axes.set_prop_cycle(color=[INK, "#d03020", "#009060", "#e69f00"])
            axes.plot(number, paths[name], linewidth=0.4)
            axes.set_title(name)
            axes.margins(x=0)
        figure.supxlabel("draw", size="medium")
        yield figure


def autocorrelation_pages(canvas: Canvas, table: Mapping[str, Floats]) -> Iterator[Figure]:
    """Draws a panel for each group of parameters in a table as `autocor` writes it."""
    groups = [name.removesuffix("_mean") for name in table if name.endswith("_mean")]
    groups = [group for group in groups if {f"{group}_min", f"{group}_max"} <= table.keys()]
    if "lag" not in table or not groups:
        cause = "the dataset does not hold autocorrelations"
        raise BayesXError(cause, "Read the _autocor.raw file that autocor writes.")
    lag = table["lag"]
    for names in _pages(groups):
        figure, panels = canvas.panels(len(names), sharey=True)
        for axes, group in zip(panels, names, strict=True):
            axes.axhline(0, color="#909090", linewidth=0.6)
            if canvas.options["mean"]:
                extremes = table[f"{group}_min"], table[f"{group}_max"]
                axes.fill_between(lag, *extremes, color="#bcc4cf", linewidth=0)
            else:
                member = re.compile(re.escape(group) + r"(_\d+)+")
                lines = [np.column_stack([lag, v]) for k, v in table.items() if member.fullmatch(k)]
                axes.add_collection(LineCollection(lines, colors="#a5b0bf", linewidths=0.4))
            axes.plot(lag, table[f"{group}_mean"], color=INK, linewidth=1)
            axes.set_title(group, size="small")
            axes.margins(x=0)
        lowest = np.nanmin([-0.2, *(table[f"{group}_min"].min() for group in names)])
        panels[0].set_ylim(lowest, 1)
        figure.supxlabel("lag", size="medium")
        figure.supylabel("autocorrelation", size="medium")
        yield figure
