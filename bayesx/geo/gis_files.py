"""Shapefiles, GeoPackages and GeoJSON, by way of geopandas.

It takes `!` and `;` in a path for parts of an address, and then uses another file. So such files
are read, and all are written, under a plain name in a temporary folder.
"""

import json
import shutil
import tempfile
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import geopandas

from bayesx.base.errors import DataError, listing
from bayesx.base.files import FileSet, empty_file, file_error, foreign_format, read_text, writing_to

_JSON = (".geojson", ".json")
_SHAPEFILE = (".shp", ".shx", ".dbf", ".prj", ".cpg")
_PLAIN = "map"


@contextmanager
def _scratch(path: Path, verb: str) -> Iterator[Path]:
    """Returns a path like `path` in a temporary folder. Other libraries' errors become ours."""
    with (
        tempfile.TemporaryDirectory() as folder,
        foreign_format(path, "a map", verb),
        warnings.catch_warnings(action="ignore"),
    ):
        yield Path(folder, _PLAIN + path.suffix.lower())


def read_features(path: Path, layer: str | None, outlines: bool = True) -> Any:
    """Returns the file as a GeoDataFrame, or only its columns."""
    with _scratch(path, "read") as copy:
        if copy.suffix in _JSON:
            return _read_json(path, copy, layer, outlines)
        return _read_layer(path, _readable(path, copy), layer, outlines)


def _read_layer(path: Path, source: str, layer: str | None, outlines: bool, **settings: str) -> Any:
    layers = list(geopandas.list_layers(source)["name"])
    if source != str(path) and layers == [_PLAIN]:  # the layer was named after the copy
        layers = [path.stem]
    if layer not in (*layers, None) or (layer is None and len(layers) > 1):
        raise DataError(f"{path} has the layers {listing(layers)}", "Choose one with layer=.")
    chosen = layer if len(layers) > 1 else None
    return geopandas.read_file(source, layer=chosen, ignore_geometry=not outlines, **settings)


def _read_json(path: Path, copy: Path, layer: str | None, outlines: bool) -> Any:
    """geopandas knows only UTF-8, does not say where a file is wrong, and skips odd features."""
    text = read_text(path)
    if not text.strip():
        raise empty_file(path)
    copy.write_text(text.strip(), encoding="utf-8")
    try:
        # A code such as 1001-02-03 is no date.
        frame = _read_layer(path, str(copy), layer, outlines, DATE_AS_STRING="YES")
    except Exception:
        try:
            json.loads(text)
        except json.JSONDecodeError as error:
            cause = f"this is no valid JSON: {error.msg}"
            raise file_error(path, error.lineno, cause, "Correct that line.") from None
        raise
    if text.count('"properties"') > len(frame):
        with suppress(json.JSONDecodeError):
            count = len(json.loads(text).get("features", ()))
            if count > len(frame):
                cause = f"only {len(frame)} of the {count} features in {path} can be read"
                raise DataError(cause, 'Each needs "type": "Feature", spelt just so.')
    return frame


def _readable(path: Path, copy: Path) -> str:
    """The file or a copy of it, as geopandas wants it named."""
    source = path
    if set(str(path)) & set("!;") or (copy.suffix == ".zip" and path.suffix != ".zip"):
        source = Path(shutil.copyfile(path, copy))
        for part in path.parent.iterdir() if copy.suffix == ".shp" else ():
            if part.stem == path.stem and part.suffix.lower() in _SHAPEFILE[1:]:
                shutil.copyfile(part, copy.with_suffix(part.suffix.lower()))
    if copy.suffix == ".zip":
        with zipfile.ZipFile(source) as archive:
            members = [Path(name) for name in archive.namelist() if "__MACOSX" not in name]
        folders = {each.parent for each in members if each.suffix.lower() == ".shp"}
        if len(folders) == 1 and (folder := folders.pop()).name:
            return f"/vsizip/{source.absolute().as_posix()}/{folder.as_posix()}"
    return str(source)


def write_features(path: Path, frame: Any) -> None:
    """A .zip holds a shapefile. The frame has the column `region`."""
    kind, stem = path.suffix.lower(), path.stem
    settings: dict[str, Any] = {}
    if kind in _JSON:
        settings = {"driver": "GeoJSON", "layer": stem, "SIGNIFICANT_FIGURES": 17}
    elif kind == ".gpkg" and not stem.lower().startswith(("gpkg", "sqlite_")):  # these are reserved
        settings = {"layer": stem}
    with _scratch(path, "written") as draft, FileSet() as files:
        if kind == ".zip":
            draft = draft.with_suffix(".shp")
        frame.to_file(draft, **settings)
        if draft.is_dir():
            cause = f"{path} does not have the ending of a GIS file"
            raise DataError(cause, "Use .gpkg, .geojson, .shp or .zip.")
        _check_names(path, draft, frame)
        parts = sorted(draft.parent.iterdir())  # a shapefile is several files
        if kind == ".zip":
            with files.draft(path) as out, zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED) as pack:
                for part in parts:
                    pack.write(part, stem.removesuffix(".shp") + part.suffix)
            return
        for part in parts:
            with files.draft(path if part == draft else path.with_suffix(part.suffix)) as out:
                out.write_bytes(part.read_bytes())
    if kind == ".shp" and frame.crs is None:
        with writing_to(path):  # that of an earlier file would give this one its projection
            path.with_suffix(".prj").unlink(missing_ok=True)


def _check_names(path: Path, draft: Path, frame: Any) -> None:
    """Formats cut long texts, or take them for something else."""
    if draft.suffix in (".shp", *_JSON):
        kept = set(map(str, read_features(draft, None, outlines=False)["region"]))
        if lost := [name for name in frame["region"] if name not in kept]:
            cause = f"{path} cannot hold the name {lost[0][:60]!r}"
            raise DataError(cause, "Rename the region, or write a GeoPackage (.gpkg).")
