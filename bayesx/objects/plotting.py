"""Sends a command's figures where the user wants them."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING

from bayesx.base.errors import BayesXError
from bayesx.base.files import FileSet
from bayesx.base.paths import refuse_existing
from bayesx.objects.base import Request
from bayesx.output.plots.options import FORMATS

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from bayesx.output.plots.canvas import Canvas


def deliver(request: Request, draw: Callable[[Canvas], Iterable[Figure]], stem: Path) -> None:
    """Sends figures to `outfile`; else to a window; else to the PNG file named `stem`."""
    from bayesx.output.plots import canvas

    options, console = request.options, request.workspace.console
    target = options.word("outfile")
    if options["outfile"] is None and request.workspace.figures is not None:
        with (kept := canvas.Canvas(options)).style():
            request.workspace.figures += draw(kept)
        return
    if options["outfile"] is None and canvas.has_display():
        window = canvas.Canvas(options, window=True)
        with window.style():
            list(draw(window))
            console.note("close the plot's window to go on")
            canvas.show()
        return
    if options["outfile"] is None:
        path = stem.with_name(f"{stem.name}.png")
    else:
        path = request.workspace.paths.for_writing(target, options["replace"])
        if path.suffix[1:].lower() not in FORMATS:
            remedy = f"End the name with one of: {', '.join(FORMATS)}."
            raise BayesXError(f"the format of {path.name} is unknown", remedy, target.span)
    sheet = canvas.Canvas(options)
    with sheet.style(), FileSet() as files:
        canvas.save(draw(sheet), path, files)
        for page in files.paths[1:] if options["outfile"] else []:
            refuse_existing(page, options["replace"], target)
    pages = f", and further pages up to {files.paths[-1].name}" if len(files.paths) > 1 else ""
    reason = "" if options["outfile"] else "there is no display; "
    console.note(f"{reason}plot saved as {path}{pages}")


def unused_stem(stem: Path) -> Path:
    """So that one unnamed plot does not overwrite another."""
    stems = (stem.with_name(f"{stem.name}{number}") for number in count(1))
    return next(each for each in stems if not os.path.exists(f"{each}.png"))
