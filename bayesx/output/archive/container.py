"""The container of stored fits: a zip of manifest.json and arrays in NumPy's .npy format.

Anywhere in the manifest, {"array": N} stands for the member N.npy. Nothing is pickled.
"""

import errno
import json
import zipfile
import zlib
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from bayesx import __version__
from bayesx.base.errors import StoredFitError
from bayesx.base.files import replacing

FORMAT = 2
_SIGNS_OF_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    EOFError,
    KeyError,
    RuntimeError,
    ValueError,
)
"""What zipfile, its codecs, json and numpy raise on bytes that they cannot make sense of."""


def write_archive(path: Path, content: dict[str, Any]) -> None:
    with replacing(path) as draft, zipfile.ZipFile(draft, "w") as archive:
        numbers: dict[int, int] = {}  # by id, so that an array that is shared is written once

        def entry(array: Any) -> Any:
            if not isinstance(array, np.ndarray):
                return array.item()
            if id(array) not in numbers:
                numbers[id(array)] = len(numbers)
                with archive.open(f"{numbers[id(array)]}.npy", "w", force_zip64=True) as member:
                    np.lib.format.write_array(member, array, allow_pickle=False)
            return {"array": numbers[id(array)]}

        manifest = {"format": FORMAT, "written by": __version__, "fit": content}
        archive.writestr("manifest.json", json.dumps(manifest, default=entry), zipfile.ZIP_DEFLATED)


def damaged(path: Path) -> StoredFitError:
    return StoredFitError(f"{path} is damaged, or is no stored fit", "Use a copy, or fit again.")


def read_archive(path: Path) -> tuple[int, dict[str, Any]]:
    """Returns the format and the content, once every member has passed its checksum."""
    try:
        with zipfile.ZipFile(path) as archive:
            if archive.testzip() is not None:
                raise damaged(path)
            text = archive.read("manifest.json")
            _check_format(path, json.loads(text))

            @cache
            def array(number: int) -> Any:
                with archive.open(f"{number}.npy") as member:
                    return np.lib.format.read_array(member, allow_pickle=False)

            def restored(entry: dict[str, Any]) -> Any:
                if entry.keys() != {"array"} or not isinstance(entry["array"], int):
                    return entry
                return array(entry["array"])

            manifest = json.loads(text, object_hook=restored)
            return manifest["format"], manifest["fit"]
    except _SIGNS_OF_DAMAGE:
        raise damaged(path) from None
    except OSError as error:
        if error.errno in (None, errno.EINVAL):  # a wrong codec, or a place before the file's start
            raise damaged(path) from None
        raise


def _check_format(path: Path, manifest: Any) -> None:
    if not (isinstance(manifest, dict) and isinstance(manifest.get("format"), int)):
        raise damaged(path)
    if manifest["format"] > FORMAT:
        cause = f"{path} has format {manifest['format']}, from bayesx {manifest['written by']}"
        raise StoredFitError(cause, f"This version reads up to {FORMAT}. Upgrade bayesx.")
    if not isinstance(manifest["fit"], dict):
        raise damaged(path)
