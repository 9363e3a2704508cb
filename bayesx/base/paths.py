"""From a path in a script, possibly written for Windows, to a path on this machine."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from bayesx.base.errors import BayesXError, Word, suggestion
from bayesx.base.options import flag

REPLACE = flag("replace", "Overwrites an existing file.")
_WINDOWS_ROOT = re.compile(r"[A-Za-z]:[\\/]|\\\\")


def _parts(text: str) -> list[str]:
    return re.split(r"[\\/]+", text.rstrip("\\/"))


@dataclass
class Paths:
    mappings: Sequence[tuple[str, Path]] = ()
    """Folders as scripts name them, and where they are."""
    scripts: list[Path] = field(default_factory=list)
    """The scripts that are running, the innermost last."""

    def translate(self, word: Word) -> Path:
        if not word.text.strip():
            raise BayesXError("the path is empty", "Name a file.", word.span)
        parts = _parts(word.text)
        for prefix, folder in sorted(self.mappings, key=lambda pair: -len(pair[0])):
            leading = [part.lower() for part in _parts(prefix)]
            if [part.lower() for part in parts[: len(leading)]] == leading:
                return _ignoring_case(folder, parts[len(leading) :])
        if os.name != "nt" and _WINDOWS_ROOT.match(word.text):
            old = "\\".join(parts[:-1])
            remedy = f"Say where that folder is now: bayesx --map-path '{old}=FOLDER' ..."
            raise BayesXError(f"{word.text} is a Windows path", remedy, word.span)
        return Path(os.path.expanduser(word.text.replace("\\", "/")))

    def prefix(self, word: Word, name: str) -> Path:
        """Returns the start of some files' paths.

        If the word is a folder, they start with `name`.
        """
        path = self.translate(word)
        return path / name if not path.name or word.text.endswith(("/", "\\", "..")) else path

    def for_reading(self, word: Word) -> Path:
        """Finds a file in the working folder, or else beside the script."""
        path = self.translate(word)
        candidates = dict.fromkeys([path, *(s.parent / path for s in reversed(self.scripts))])
        for candidate in candidates:
            if os.path.isdir(candidate):
                raise BayesXError(f"{candidate} is a folder", "Name a file in it.", word.span)
            if os.path.exists(candidate):
                return candidate
        folders = [c.parent for c in candidates if os.path.isdir(c.parent)]
        near = suggestion(path.name, (entry.name for f in folders for entry in f.iterdir()))
        searched = " and ".join(dict.fromkeys(str(c.parent.absolute()) for c in candidates))
        remedy = f"Looked in {searched}. " + (near if near.startswith("Did") else "Check the path.")
        raise BayesXError(f"there is no file {word.text}", remedy, word.span)

    def for_writing(self, word: Word, replace: bool) -> Path:
        path = self.translate(word)
        refuse_existing(path, replace, word)
        return path


def refuse_existing(path: Path, replace: bool, word: Word) -> None:
    if os.path.isdir(path):
        raise BayesXError(f"{path} is a folder", "Name a file in it.", word.span)
    if os.path.isfile(path) and not replace:
        raise BayesXError(
            f"{path} exists already", "Add the option replace; in Python, replace=True.", word.span
        )


def _ignoring_case(path: Path, parts: Sequence[str]) -> Path:
    """Windows does not tell ZAMBIA.RAW from zambia.raw, so its scripts need not either."""
    for part in parts:
        if os.path.isdir(path) and not os.path.exists(path / part):
            part = next((e.name for e in path.iterdir() if e.name.lower() == part.lower()), part)
        path /= part
    return path
