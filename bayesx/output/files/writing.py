"""Puts a fit's result files on the disk."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from bayesx.base.errors import BayesXError
from bayesx.base.files import FileSet, prepare_folder
from bayesx.base.notes import Alarm
from bayesx.output.files.draw_tables import draw_tables
from bayesx.output.files.graphics_script import graphics_script
from bayesx.output.files.layouts import Named
from bayesx.output.files.mode_tables import mode_tables
from bayesx.output.files.search_tables import search_tables
from bayesx.output.files.tex_summary import tex_summary
from bayesx.output.results import Results


@dataclass(frozen=True)
class ResultFiles:
    """The files under one prefix."""

    prefix: Path
    name: str
    """The name of the regression object, which the TeX summary quotes."""

    def path(self, ending: str) -> Path:
        return self.prefix.with_name(f"{self.prefix.name}_{ending}")

    def prepare(self) -> Alarm | None:
        """Makes the folder. If that fails, it returns a warning to give before a long fit."""
        try:
            prepare_folder(self.prefix.parent)
        except BayesXError as error:
            return Alarm(f"{error.cause}. The fit goes on, and will be kept.")
        return None

    def write_tables(self, tables: Named, texts: Mapping[str, str] | None = None) -> list[Path]:
        """Writes files that replace the earlier ones all together, and returns their paths."""
        with FileSet() as files:
            for name, sheet in tables:
                with files.draft(self.path(name)) as draft:
                    sheet.write(draft)
            for name, text in (texts or {}).items():
                with files.draft(self.path(name)) as draft:
                    draft.write_text(text, "utf-8")
        return files.paths

    def write(self, results: Results, map_files: Mapping[int, str]) -> None:
        """Writes every file that follows a fit. `map_files` is for the graphics script."""
        fit = results.fit
        texts = search_tables(fit) | {"model_summary.tex": tex_summary(results, self.name)}
        if not fit.options["nographs"]:
            texts["graphics.prg"] = graphics_script(results, self.path, map_files)
        self.write_tables(mode_tables(results) if fit.optimum else draw_tables(results), texts)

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
