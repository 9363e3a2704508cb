"""The command language, from Python."""

from __future__ import annotations

import inspect
import io
import os
import warnings
from collections.abc import Collection, Iterable, Mapping
from concurrent.futures import Executor
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from bayesx.base.errors import BayesXError, BayesXWarning, Word
from bayesx.base.notes import Caution
from bayesx.base.options import Setting, resolve
from bayesx.objects import session
from bayesx.objects.base import Object
from bayesx.objects.catalogue import OBJECT_TYPES
from bayesx.objects.dataset import Dataset
from bayesx.objects.map import Map, map_format
from bayesx.objects.workflow import Workflow

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

    from bayesx.api.fit import Fit

Kind = TypeVar("Kind", bound=Object)


class Session:
    """Named objects, as at the prompt. A fit writes files only if its `outfile` is set."""

    def __init__(self, *, executor: Executor | None = None) -> None:
        self._inner = session.Session(io.StringIO(), raises=True)
        self._workspace = self._inner.workspace
        self._workspace.executor, self._workspace.writes = executor, False
        self._workspace.figures = []

    @property
    def figures(self) -> list[Figure]:
        """The plots without an `outfile` that the last `run` has made."""
        return list(self._workspace.figures or [])

    def run(self, text: str) -> str:
        """Runs statements and returns their output. The first error is raised."""
        console, self._workspace.figures = self._inner.console, []
        first_line, first_note = len(console.transcript), len(console.notes)
        try:
            with suppress(session.Stop):
                self._inner.run_lines(text.splitlines(), "<text>")
        finally:  # a warning may explain the error that follows it
            _warn(console.notes[first_note:])
        return "".join(f"{line}\n" for line in console.transcript[first_line:])

    def _run_own(self, statement: str) -> None:
        """Runs a statement of this module's making, whatever delimiter the user has set."""
        self.run(f"{statement};" if self._inner.semicolons else statement)

    def _made(self, name: str, kind: type[Kind]) -> Kind:
        if name not in self._workspace.objects:
            self._run_own(f"{kind.kind} {name}")
        return self._workspace.find(Word(name), kind)

    def set_data(self, name: str, data: DataFrame | Mapping[str, Any]) -> None:
        """Makes or replaces a dataset. Columns that have to be renamed give a warning."""
        self._set_data(name, data)

    def _set_data(self, name: str, data: Any, used: Collection[str] | None = None) -> None:
        """With `used`, nothing is said of other variables."""
        from bayesx.data.frames import from_frame

        notes: list[str] = []
        table = from_frame(data, notes, used)
        self._made(name, Dataset).table = table
        self._tell(notes)

    def _tell(self, notes: list[str]) -> None:
        for note in notes:
            self._inner.console.note(note)
        _warn(notes)

    def set_map(
        self,
        name: str,
        regions: Any,
        *,
        region: str | None = None,
        contiguity: str = "rook",
        snap: float | None = None,
    ) -> None:
        """Makes or replaces a map.

        `regions` is a GeoDataFrame, an adjacency matrix, a dictionary of neighbours, a file, or
        the name of a map that ships. The keywords are the options of a map's `infile`.
        """
        rule = None if contiguity == "rook" else contiguity
        self._set_map(name, regions, region=region, contiguity=rule, snap=snap)

    def _set_map(self, name: str, regions: Any, model: str = "", **given: object) -> None:
        """The terms in `model` that use the map, and their data, tell which codes are meant."""
        from bayesx.api.maps import column_in_file, to_map, variables_on

        datasets = self._workspace.of_kind(Dataset).values()
        variables = variables_on(name, model, (each.table for each in datasets))
        notes: list[str] = []
        if isinstance(regions, str | os.PathLike):
            path = os.fspath(regions)
            self._made(name, Map)
            if variables and map_format(Path(path)) == "gis":
                source = self._workspace.paths.for_reading(Word(path))
                given["region"] = column_in_file(source, variables, notes)
            elif given.get("snap") == 0 and map_format(Path(path)) != "gis":
                del given["snap"]  # such files are read exactly anyway
            self._run_own(f"{name}.infile, {option_text(given)} using {quoted(path)}")
        else:
            settings = [Setting(Word(k), Word(str(v))) for k, v in given.items() if v is not None]
            options = resolve(Map.methods["infile"].options, settings, "map")
            made = to_map(regions, options, variables, notes)
            target = self._made(name, Map)
            target.regions, target.source = made, ""
        self._tell(notes)

    def data(self, name: str, *, typed: bool = False) -> DataFrame:
        """A dataset. Dates and categories are numbers, as in expressions, unless `typed`."""
        from bayesx.data.frames import to_frame

        return to_frame(self._workspace.find(Word(name), Dataset).table, typed)

    def fit(self, name: str) -> Fit:
        """What a regression object holds now. Later statements do not change it."""
        from bayesx.api.fit import Fit

        source = self._workspace.find(Word(name), Workflow)
        own = Session(executor=self._workspace.executor)
        copy = own._made("b", OBJECT_TYPES[source.kind])
        vars(copy).update({k: v for k, v in vars(source).items() if k not in vars(copy)})
        return Fit(own)


def _warn(notes: Iterable[str]) -> None:
    """Raises the notes that matter as warnings, at the caller's line outside this package."""
    level, frame = 1, inspect.currentframe()
    while frame and frame.f_globals.get("__name__", "").startswith("bayesx."):
        level, frame = level + 1, frame.f_back
    for note in notes:
        if isinstance(note, Caution):
            warnings.warn(str(note), BayesXWarning, stacklevel=level)


def quoted(value: object) -> str:
    text = os.fspath(value) if isinstance(value, Path) else str(value)
    if '"' in text or "\n" in text:
        raise BayesXError(f"{text!r} holds a quote or a line end", "Use another name.")
    return f'"{text}"'


def option_text(options: Mapping[str, object]) -> str:
    """True is a flag; False and None leave the option out. `from_` stands for `from`."""
    kept = (
        (k.removesuffix("_"), v) for k, v in options.items() if v is not None and v is not False
    )
    return " ".join(
        k if v is True else f"{k}={v if isinstance(v, int | float) else quoted(v)}" for k, v in kept
    )
