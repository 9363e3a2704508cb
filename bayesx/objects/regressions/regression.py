"""A regression object passes a statement to the library, and keeps and prints the fit."""

import tempfile
import textwrap
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager, suppress
from pathlib import Path
from types import MappingProxyType
from typing import ClassVar

from bayesx.base.errors import BayesXError
from bayesx.base.notes import Alarm
from bayesx.base.options import Option
from bayesx.data.table import Table
from bayesx.inference.engine import Host
from bayesx.inference.fitting import fit
from bayesx.inference.mcmc.resuming import discard_checkpoints
from bayesx.language.dialects import Dialect
from bayesx.language.tilde.translation import Surroundings, translated
from bayesx.model.specification import Specification
from bayesx.model.terms.term_type import Sources
from bayesx.objects.base import Object, Request
from bayesx.objects.datasets.dataset import Dataset
from bayesx.objects.datasets.map import Map
from bayesx.output.archive.storing import save_fit
from bayesx.output.files.writing import WRITE_LATER, ResultFiles
from bayesx.output.results import Results, results_of
from bayesx.output.text.summary import summary_text
from bayesx.output.text.tables import aligned
from bayesx.posterior.fit import FittedModel

FORMULA = "Y = TERM + ... [weight W] [if CONDITION] [, options] using DATASET"
FORMULAS = FORMULA.replace("Y = TERM + ...", "Y1 = TERM + ... : Y2 = TERM + ...")


class _ConsoleHost(Host):
    """Prints what a fit has to say, and takes its random numbers from the session."""

    def __init__(self, owner: "Regression") -> None:
        super().__init__(owner.workspace.executor, owner.workspace.paths)
        self._owner, self.rng = owner, owner.workspace.rng

    def new_seed(self) -> int:
        return super().new_seed() if self._owner.workspace.seeded else Host().new_seed()

    def model_is_built(self) -> None:
        if self._owner.writes and (warning := self._owner.files.prepare()):
            self.note(warning)

    def note(self, text: str) -> None:
        self._owner.console.note(text)

    def trace(self, line: str) -> None:
        self._owner.console.print(line)

    def stage(self, name: str) -> AbstractContextManager[Callable[[str], None]]:
        return self._owner.console.stage(name)

    def progress(self, total: int) -> AbstractContextManager[Callable[[int], None]]:
        return self._owner.console.progress(total, self._owner.settings["iterationsprint"])


class Regression(Object):
    dialect: ClassVar[Dialect]
    fitting_method: ClassVar[str] = "regress"
    results: Results | None = None
    elsewhere: Mapping[int, Path] = MappingProxyType({})
    """The prefixes of those of the fit's statements that had another `outfile` than the last."""
    attributes: ClassVar[tuple[Option, ...]] = (
        Option(
            "outfile", "path", "Sets the prefix of the result files. The default is output/NAME."
        ),
        Option(
            "iterationsprint",
            "integer",
            "Reports progress every so many iterations, where the output is no terminal.",
            low=1,
        ),
    )

    @property
    def files(self) -> ResultFiles:
        prefix = self.settings["outfile"] or Path("output") / self.name
        return ResultFiles(prefix, self.name, self.elsewhere)

    @property
    def writes(self) -> bool:
        return self.workspace.writes or bool(self.settings["outfile"])

    def contents(self) -> str:
        return self.results.description if self.results else "not fitted"

    def fitted(self, request: Request) -> Results:
        if self.results is None:
            remedy = f"Fit one first, with {self.name}.{self.fitting_method}."
            raise BayesXError(f"{self.name} holds no model", remedy, request.call.target.span)
        return self.results

    def dataset(self, request: Request) -> Table:
        return self.workspace.find(request.using, Dataset).filled(request.using)

    def map_files(self) -> dict[int, str]:
        maps = self.workspace.of_kind(Map).values()
        return {id(each.regions.outlines): each.source for each in maps if each.regions}

    def run(self, request: Request) -> None:
        """Fits the model of a statement."""
        call = request.call
        spans = [x.response.span for x in call.equations] or [x.left.span for x in call.tilde]
        if len(spans) > 1 and call.method.text != "mregress":
            own = "mregress" in self.methods
            remedy = f"Use {self.name}.mregress." if own else "Use a bayesreg object's mregress."
            raise BayesXError("regress takes one equation", remedy, spans[1])
        assert call.target.span is not None
        table, sources = self.dataset(request), self.sources()
        around = Surroundings(sources.maps, self.name, request.using.text)
        found = translated(call.formula, table, self.dialect, around, call.method.text)
        asked = found.specification(sources, call.target.span.source.text)
        for note in (each for each in found.options.notes if each not in request.options.notes):
            self.console.note(note)
        if call.tilde:
            self.console.print(f"That is:\n{textwrap.indent(found.statement.text(), '  ')}")
        self.fit(asked, found.table)

    def sources(self) -> Sources:
        """Returns the maps and the datasets that terms may name."""
        workspace = self.workspace
        maps = {name: m.regions for name, m in workspace.of_kind(Map).items() if m.regions}
        return Sources(maps, {name: d.table for name, d in workspace.of_kind(Dataset).items()})

    def fit(
        self, asked: Specification, table: Table, keep: Callable[[FittedModel], None] | None = None
    ) -> None:
        """Fits and publishes a model. In between, `keep` may add what only the object knows."""
        fitted = fit(asked, table, self.dialect.engine, host := _ConsoleHost(self))
        if keep:
            keep(fitted)
        if self._publish(results_of(fitted)):
            discard_checkpoints(host)

    def _publish(self, results: Results) -> bool:
        """Keeps and prints a fit, and tells whether its files were written.

        If the user interrupts, the object keeps its earlier fit, which is that of the files.
        """
        with self.console.stage("summarising"):
            printed = summary_text(results)
            failure = self.files.try_to_write(results, self.map_files()) if self.writes else ""
        self.results = results
        written = self.writes and not failure
        where = f"\nResults are in {self.files.path('*')}" if written else ""
        self.console.print("\n".join([printed, where, *self._next_steps(results)]))
        if failure:
            self.workspace.unwritten.add(self.name)
            self.console.note(Alarm(f"{failure}, {self._rescue(results)}"))
        elif written:
            self.workspace.unwritten.discard(self.name)
        return not failure

    def _next_steps(self, results: Results) -> list[str]:
        steps = []
        for effect in results.wholes:
            number, regions, is_split = (
                results.numbers[effect],
                effect.term.regions,
                effect.multiplier.category,
            )
            if regions and regions.outlines:
                steps.append(
                    [
                        f"{self.name}.drawmap {number}{', together' if is_split else ''}",
                        effect.whole,
                    ]
                )
            elif regions is None or effect.term.domain == "spacetime":
                steps.append(
                    [
                        f"{self.name}.plotnonp {number}{', together' if is_split else ''}",
                        effect.whole,
                    ]
                )
        if results.fit.run:
            if not results.fit.integration:
                steps.append([f"{self.name}.plotautocor", "check the mixing"])
            steps.append([f"{self.name}.getsample", "write the draws"])
        return ["Next:", *aligned(steps, left=2)] if steps else []

    def _rescue(self, results: Results) -> str:
        """Says how to write the files later. A script may end first, so it leaves a stored fit."""
        if not self.workspace.writes:
            return WRITE_LATER
        advice = f"and type {self.name}.writeresults."
        with suppress(OSError, BayesXError, MemoryError):
            path = Path(tempfile.mkdtemp(prefix="bayesx-")) / f"{self.name}.bxfit"
            save_fit(path, results.fit)
            advice += f" A later run can begin with: {self.name}.load using {path}"
        return advice
