"""The container of stored fits: a zip of manifest.json and arrays in NumPy's .npy format.

Anywhere in the manifest, {"array": N} stands for the member N.npy. Nothing is pickled.
"""

import json
import zipfile
from pathlib import Path
from typing import Any

import numpy as np

from bayesx import __version__
from bayesx.base.errors import StoredFitError
from bayesx.base.files import replacing

FORMAT = 1


def write_archive(path: Path, content: dict[str, Any]) -> None:
    with replacing(path) as draft, zipfile.ZipFile(draft, "w") as archive:

        def stored(array: Any) -> Any:
            if not isinstance(array, np.ndarray):
                return array.item()
            number = len(archive.namelist())
            with archive.open(f"{number}.npy", "w", force_zip64=True) as member:
                np.lib.format.write_array(member, array, allow_pickle=False)
            return {"array": number}

        manifest = {"format": FORMAT, "written by": __version__, "fit": content}
        archive.writestr(
            "manifest.json", json.dumps(manifest, default=stored), zipfile.ZIP_DEFLATED
        )


def damaged(path: Path) -> StoredFitError:
    return StoredFitError(f"{path} is damaged, or is no stored fit", "Use a copy, or fit again.")


def read_archive(path: Path) -> dict[str, Any]:
    try:
        with zipfile.ZipFile(path) as archive:

            def restored(entry: dict[str, Any]) -> Any:
                if entry.keys() != {"array"} or not isinstance(entry["array"], int):
                    return entry
                with archive.open(f"{entry['array']}.npy") as member:
                    array = np.lib.format.read_array(member, allow_pickle=False)
                    member.read()  # to the end, where the checksum is compared
                return array

            text = archive.read("manifest.json")
            if (head := json.loads(text))["format"] > FORMAT:
                cause = f"{path} has format {head['format']}, from bayesx {head['written by']}"
                raise StoredFitError(cause, f"This version reads up to {FORMAT}. Upgrade bayesx.")
            return json.loads(text, object_hook=restored)["fit"]
    except (StoredFitError, PermissionError):
        raise
    except Exception:  # zipfile, zlib, json and numpy each have their own
        raise damaged(path) from None
