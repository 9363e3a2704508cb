"""The one place where text is decoded, and where files are replaced."""

import codecs
import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from bayesx.base.errors import BayesXError, DataError
from bayesx.base.notes import Caution

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def checked_encoding(name: str | None) -> str | None:
    try:
        "a".encode(name or "utf-8")
    except (LookupError, ValueError):
        raise BayesXError(f"unknown encoding '{name}'", "Try utf-8, cp1252 or utf-16.") from None
    return name


def decode(
    raw: bytes, name: object, given: str | None = None, notes: list[str] | None = None
) -> str:
    """Text with "\\n" line ends: by its byte-order mark, else UTF-8, else Windows-1252."""
    encoding = next((e for mark, e in _MARKS if raw.startswith(mark)), "utf-8")
    if encoding == "utf-8" and len(raw) > 3 and raw[:4].count(0) == 2:
        encoding = {(0, 1): "utf-16-le", (1, 0): "utf-16-be"}.get(
            (raw[0] == 0, raw[1] == 0), encoding
        )
    try:
        text = raw.decode(given or encoding).removeprefix("\ufeff")
    except UnicodeError:
        if given:
            raise DataError(f"{name} is not in {given}", "Leave encoding out.") from None
        text = raw.decode("cp1252", errors="replace")
        if notes is not None:
            notes.append(
                Caution(f"{name} is not UTF-8, and was read as Windows-1252; see encoding=")
            )
    if "\0" in text:
        raise DataError(f"{name} is not a text file", "Save it as plain text in UTF-8.")
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    return text.removesuffix("\x1a")  # the end-of-file mark of DOS editors


def read_text(path: Path) -> str:
    return decode(read_bytes(path), path)


def read_bytes(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise BayesXError(
            f"cannot read {path}: {error.strerror}", "Check the path and its permissions."
        ) from None


def empty_file(path: Path) -> DataError:
    return DataError(f"{path} is empty", "Check that this is the right file.")


def file_error(path: Path, line: int, cause: str, remedy: str) -> DataError:
    return DataError(f"{path}, line {line}: {cause}", remedy)


@contextmanager
def foreign_format(
    path: Path, kind: str, verb: str = "read", extra: str = "parquet"
) -> Iterator[None]:
    """Other libraries raise errors of any type on a file that they cannot handle.

    `extra` is the one that installs the library.
    """
    try:
        yield
    except (BayesXError, MemoryError):
        raise
    except ImportError:
        cause = f"{kind} cannot be {verb} without a further package"
        raise BayesXError(cause, f"Install it: pip install 'bayesx[{extra}]'") from None
    except Exception as error:
        if verb == "written" and isinstance(error, OSError) and error.errno:
            raise  # the disk is at fault, and not the format
        cause = f"{path} cannot be {verb} as {kind}: {str(error)[:200]}"
        raise DataError(cause, "Check the file, or use another format.") from None


@contextmanager
def writing_to(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        cause, remedy = error.strerror, "Choose another path, or make room."
        if isinstance(error, FileExistsError | NotADirectoryError):
            cause, remedy = "a file stands in the place of a folder", "Choose another path."
        raise BayesXError(f"cannot write to {path}: {cause}", remedy) from None


def prepare_folder(folder: Path) -> None:
    """Creates the folder and proves that it takes files."""
    with writing_to(folder):
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()


class FileSet:
    """Files that replace their predecessors together, once all of them have been written."""

    def __init__(self) -> None:
        self._drafts: dict[Path, Path] = {}
        self.paths: list[Path] = []

    def __enter__(self) -> "FileSet":
        return self

    @contextmanager
    def draft(self, path: Path) -> Iterator[Path]:
        """Returns the path to write to in place of `path`."""
        self.paths.append(path)
        with writing_to(path):
            if path.exists() and not path.is_file():  # a device or pipe is written, not replaced
                yield path
                return
            path.parent.mkdir(parents=True, exist_ok=True)
            target = path.resolve()
            self._drafts[target] = target.with_name(f".{target.name}.{os.getpid()}.part")
            yield self._drafts[target]

    def __exit__(self, failure: type[BaseException] | None, *_: object) -> None:
        try:
            if failure is None:
                for target, draft in self._drafts.items():
                    with writing_to(target):
                        draft.replace(target)
        finally:
            for draft in self._drafts.values():
                with suppress(OSError):
                    draft.unlink()


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    with FileSet() as files, files.draft(path) as draft:
        yield draft


def write_text(path: Path, text: str) -> None:
    with replacing(path) as draft:
        draft.write_text(text, encoding="utf-8")
