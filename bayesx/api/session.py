"""The command language, from Python."""

from __future__ import annotations

import io
import re
from collections.abc import Mapping
from concurrent.futures import Executor
from contextlib import suppress
from typing import TYPE_CHECKING, Any, TypeVar

from bayesx.api.calls import warn
from bayesx.base.errors import BayesXError, ParseError, Word, user_errors
from bayesx.objects.base import Object
from bayesx.objects.datasets.dataset import Dataset
from bayesx.objects.datasets.map import Map
from bayesx.objects.interpreter import Interpreter, Stop
from bayesx.objects.regressions.workflow import Workflow

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

    from bayesx.api.fit import Fit

Made = TypeVar("Made", bound=Object)


class Session:
    """Named objects, as at the prompt. A fit writes files only if its `outfile` is set."""

    def __init__(self, *, executor: Executor | None = None) -> None:
        self._inner = Interpreter(io.StringIO(), raises=True)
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
            with suppress(Stop):
                self._inner.run_lines(text.splitlines(), "<text>")
        finally:  # a warning may explain the error that follows it
            warn(console.notes[first_note:])
        return "".join(f"{line}\n" for line in console.transcript[first_line:])

    def _made(self, name: str, kind: type[Made]) -> Made:
        """Returns the object of this name, which is made if there is none."""
        if name not in self._workspace.objects:
            if not re.fullmatch(r"[^\W\d]\w*", name):
                remedy = "Use letters, digits and _, and start with a letter."
                raise ParseError(f"'{name}' cannot name a {kind.kind}", remedy)
            self._workspace.objects[name] = kind(name, self._workspace)
        return self._workspace.find(Word(name), kind)

    def set_data(self, name: str, data: DataFrame | Mapping[str, Any]) -> None:
        """Makes or replaces a dataset. Columns that have to be renamed give a warning."""
        from bayesx.data.frames import from_frame

        notes: list[str] = []
        table = from_frame(data, notes)
        self._made(name, Dataset).table = table
        self._tell(notes)

    def _tell(self, notes: list[str]) -> None:
        for note in notes:
            self._inner.console.note(note)
        warn(notes)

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
        from bayesx.api.maps import map_from, variables_on

        tables = (each.table for each in self._workspace.of_kind(Dataset).values())
        variables, notes = variables_on(name, model, tables), list[str]()
        with user_errors():
            made, source = map_from(regions, given, variables, self._workspace.paths, notes)
        target = self._made(name, Map)
        target.regions, target.source = made, source
        self._tell(notes)

    def data(self, name: str, *, typed: bool = False) -> DataFrame:
        """Returns a dataset. Unless `typed` is set, its dates and categories are numbers."""
        from bayesx.data.frames import to_frame

        return to_frame(self._workspace.find(Word(name), Dataset).table, typed)

    def fit(self, name: str) -> Fit:
        """Returns what a regression object holds now. Later statements do not change it."""
        from bayesx.api.fit import Fit

        results = self._workspace.find(Word(name), Workflow).results
        if results is None:
            raise BayesXError("this object holds no model", "Fit one first, with regress.")
        return Fit(results)
