"""Puts a fit's result files on the disk."""

from collections.abc import Iterable, Mapping
from dataclasses import field
from itertools import chain
from pathlib import Path

from bayesx.base.errors import BayesXError
from bayesx.base.files import FileSet, prepare_folder
from bayesx.base.frozen import frozen
from bayesx.base.notes import Alarm
from bayesx.output.files.draw_tables import autocorrelation_tables, draw_tables, sample_tables
from bayesx.output.files.equations.clients import client_files
from bayesx.output.files.equations.names import EquationFiles
from bayesx.output.files.equations.results import equation_results
from bayesx.output.files.equations.samples import equation_autocorrelations, equation_samples
from bayesx.output.files.graphics_script import graphics_script
from bayesx.output.files.mode_tables import mode_tables
from bayesx.output.files.search_tables import search_tables
from bayesx.output.files.sheet import Sheet
from bayesx.output.files.tex_summary import tex_summary
from bayesx.output.results import Results


@frozen
class ResultFiles:
    """The files under one prefix."""

    prefix: Path
    name: str
    """The name of the regression object, which the TeX summary quotes."""
    elsewhere: Mapping[int, Path] = field(default_factory=dict)
    """Other prefixes for some equations of an mcmcreg fit, by the number of their statement."""

    def path(self, ending: str) -> Path:
        return self.prefix.with_name(f"{self.prefix.name}_{ending}")

    def prepare(self) -> Alarm | None:
        """Makes the folder. If that fails, it returns a warning to give before a long fit."""
        try:
            prepare_folder(self.prefix.parent)
        except BayesXError as error:
            return Alarm(f"{error.cause}. The fit goes on, and will be kept.")
        return None

    def _write(self, contents: Iterable[tuple[Path, Sheet | str]]) -> list[Path]:
        """Writes files that replace the earlier ones all together, and returns their paths."""
        with FileSet() as files:
            for path, content in contents:
                with files.draft(path) as draft:
                    if isinstance(content, str):
                        draft.write_text(content, "utf-8")
                    else:
                        content.write(draft)
        return files.paths

    def _write_named(self, contents: Iterable[tuple[str, Sheet | str]]) -> list[Path]:
        return self._write((self.path(name), content) for name, content in contents)

    def _by_equation(self, results: Results) -> EquationFiles:
        return EquationFiles(results, self.prefix, self.elsewhere)

    def write(self, results: Results, map_files: Mapping[int, str]) -> None:
        """Writes every file that follows a fit. `map_files` is for the graphics script."""
        fit = results.fit
        if fit.layout:
            files = self._by_equation(results)
            self._write(chain(equation_results(files), client_files(files)))
            return
        texts = search_tables(fit) | {"model_summary.tex": tex_summary(results, self.name)}
        if not fit.options["nographs"]:
            texts["graphics.prg"] = graphics_script(results, self.path, map_files)
        tables = mode_tables(results) if fit.optimum else draw_tables(results)
        self._write_named(chain(tables, texts.items()))

    def write_samples(self, results: Results) -> list[Path]:
        if results.fit.layout:
            return self._write(equation_samples(self._by_equation(results)))
        return self._write_named(sample_tables(results))

    def write_autocorrelations(self, results: Results, most: int) -> list[Path]:
        if results.fit.layout:
            return self._write(equation_autocorrelations(self._by_equation(results), most))
        return self._write_named(autocorrelation_tables(results, most))

    def try_to_write(self, results: Results, map_files: Mapping[int, str]) -> str:
        """Does as `write`, but a failure returns the start of a warning and keeps the fit."""
        try:
            self.write(results, map_files)
        except BayesXError as error:
            cause = error.cause
        except MemoryError:
            cause = "the memory ran out"
        else:
            return ""
        advice = "Any files there are from an earlier fit. Make room or set another outfile"
        return f"the result files are not written: {cause}. {advice}"


WRITE_LATER = "and call the fit's write_results, or the method writeresults."
"""The end of that warning in Python."""
