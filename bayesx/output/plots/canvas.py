"""Where figures are made, and how they leave: into files or a window."""

import io
import math
import os
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from typing import Any

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bayesx.base.files import FileSet
from bayesx.base.frozen import frozen
from bayesx.base.options import Options

INK = "#1f3a5f"
SERIES = ("#0060b0", "#d03020", "#009060", "#e69f00", "#c040a0", "#20b0d0")
_POINTS_PER_INCH = 72


class _NotebookFigure(Figure):
    """A notebook shows it, also where pyplot has never been imported."""

    def _repr_png_(self) -> bytes:
        self.savefig(image := io.BytesIO(), format="png", dpi=100)
        return image.getvalue()


@frozen
class Canvas:
    options: Options
    window: bool = False
    panel: Any = None
    """A part of a larger figure, to draw in instead."""

    @contextmanager
    def style(self) -> Iterator[None]:
        """Figures are drawn and saved inside this."""
        size = self.options["fontsize"]
        settings: dict[Any, Any] = {
            "font.size": size,
            "figure.titlesize": size * self.options["titlesize"],
            "axes.titlesize": size,
            "axes.spines.top": False,
            "axes.spines.right": False,
            "legend.frameon": False,
            "text.parse_math": False,
            "savefig.dpi": 200,
            "pdf.fonttype": 42,
            "ps.papersize": "figure",
        }
        with mpl.rc_context(settings):
            yield

    def figure(self, width: float, height: float, title: str = "") -> Figure:
        """The size is that of the plotting area, in points."""
        title = title if self.options["title"] is None else self.options["title"]
        margin = 5 * self.options["fontsize"]
        if title.strip():
            height += 2 * self.options["fontsize"] * self.options["titlesize"]
        size = (width + margin) / _POINTS_PER_INCH, (height + 0.8 * margin) / _POINTS_PER_INCH
        if self.panel:
            figure = self.panel
        elif self.window:
            from matplotlib import pyplot

            figure = pyplot.figure(figsize=size, layout="constrained")
        else:
            figure = _NotebookFigure(size, layout="constrained")
        if title.strip():
            figure.suptitle(title)
        return figure

    def subfigures(self, number: int) -> tuple[Figure, list[Any]]:
        """Returns a figure with a part for each of so many figures of the usual kind."""
        columns = 2 if number == 3 else panel_columns(number)
        rows = math.ceil(number / columns)
        figure = self.figure(330 * columns, 250 * rows)
        return figure, list(figure.subfigures(rows, columns, False).flat)[:number]

    def panels(self, number: int, height: float = 150, **shared: Any) -> tuple[Figure, list[Axes]]:
        columns = panel_columns(number)
        rows = math.ceil(number / columns)
        figure = self.figure(max(240 * columns, 356), max(height * rows, 210))
        panels = list(figure.subplots(rows, columns, squeeze=False, **shared).flat)
        for spare in panels[number:]:
            spare.remove()
        return figure, panels[:number]


def panel_columns(number: int) -> int:
    return 2 if number == 4 else min(number, 3)


def label_outer(axes: Axes, position: int, number: int) -> None:
    """Leaves a panel the labels of its axes only at the left and the lower edge of all panels."""
    is_lowest = position + panel_columns(number) >= number
    axes.yaxis.label.set_visible(position % panel_columns(number) == 0)
    axes.xaxis.label.set_visible(is_lowest)
    axes.tick_params(labelbottom=is_lowest)


def has_display() -> bool:
    x_or_wayland = os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")
    if not x_or_wayland and sys.platform not in ("darwin", "win32"):
        return False
    from matplotlib import pyplot
    from matplotlib.backends.registry import backend_registry

    return backend_registry.resolve_backend(pyplot.get_backend())[1] is not None


def show() -> None:
    from matplotlib import pyplot

    try:
        pyplot.show(block=True)
    finally:
        pyplot.close("all")


def page_paths(path: Path) -> Iterator[Path]:
    """Only PDF has pages. In the other formats the second and later pages are numbered files."""
    yield path
    yield from (path.with_stem(f"{path.stem}_{page}") for page in count(2))


def save(pages: Iterable[Figure], path: Path, files: FileSet) -> None:
    kind = path.suffix[1:].lower()
    if kind == "pdf":
        from matplotlib.backends.backend_pdf import PdfPages

        with files.draft(path) as draft, PdfPages(draft) as book:
            for page in pages:
                book.savefig(page)
        return
    for page, target in zip(pages, page_paths(path), strict=False):
        with files.draft(target) as draft:
            page.savefig(draft, format=kind)
