"""What a stored fit holds besides its estimates: the statement, its data, and its maps.

The model is built again from them. A digest of every term proves that it is the same model.
"""

import hashlib
import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from bayesx.base.archive import damaged, read_archive
from bayesx.base.arrays import Floats
from bayesx.base.errors import BayesXError, StoredFitError
from bayesx.data.table import Table
from bayesx.geo.regions import RegionMap, Ring
from bayesx.model.build import Specification, build_model
from bayesx.model.model import Model
from bayesx.model.terms.term import Sources

_PARTS = {
    "kind": str,
    "statement": str,
    "summary": str,
    "terms": np.ndarray,
    "data": dict,
    "maps": dict,
    "tables": dict,
    "estimates": dict,
}


def read_fit(path: Path) -> dict[str, Any]:
    """The content of a file that is whole, and has every part of a stored fit."""
    content = read_archive(path)
    if not all(isinstance(content.get(name), kind) for name, kind in _PARTS.items()):
        raise damaged(path)
    return content


@contextmanager
def rebuilding(path: Path) -> Iterator[None]:
    """Whatever fails after `read_fit` is no damage, and the user must not give the file up."""
    try:
        yield
    except MemoryError:
        raise
    except Exception as error:
        if isinstance(error, BayesXError):
            what = error.cause
        elif os.environ.get("BAYESX_DEBUG"):
            raise
        else:
            what = f"internal error: {type(error).__name__}: {error}"
        raise StoredFitError(
            f"{path} is whole, but its fit cannot be rebuilt: {what}",
            "Keep the file. Unless it was edited, or memory is short, this is a fault in bayesx: "
            "report it.",
        ) from None


def check_terms(model: Model, stored: Floats) -> None:
    """`stored` is the fingerprint of the model that was saved."""
    found = fingerprint(model)
    if found.shape != stored.shape or not np.allclose(found, stored, 1e-6):
        raise BayesXError("its terms come out otherwise than they were stored")


def rebuilt(asked: Specification, table: Table) -> Model:
    """A stored table has only the rows that were used, and their notes were given at the fit."""
    return build_model(asked, table, np.ones(table.rows, bool), [])


def fingerprint(model: Model) -> Floats:
    """A few numbers for each term that depend on its knots, its basis and its penalty."""
    rows = []
    for term in model.all_terms:
        probe = np.cos(np.arange(term.shape.size) ** 2)
        values = term.shape.basis(term.values) @ probe
        rows.append([len(probe), values @ values, probe @ (term.shape.penalty @ probe)])
    return np.array(rows)


def _packed_table(table: Table) -> dict[str, Any]:
    return {
        "columns": table.columns,
        "rows": table.rows,
        "labels": table.labels,
        "kinds": table.kinds,
    }


def _table(content: dict[str, Any]) -> Table:
    labels = {name: tuple(own) for name, own in content["labels"].items()}
    return Table(content["columns"], content["rows"], labels, content.get("kinds", {}))


def _packed_map(regions: RegionMap) -> dict[str, Any]:
    rings = [ring for own in regions.outlines or () for ring in own]
    return {
        "names": regions.names,
        "degrees": regions.degrees,
        "neighbours": [getattr(regions.adjacency, name) for name in ("data", "indices", "indptr")],
        "rings": regions.outlines
        and [[(len(r.points), r.inside, r.hole) for r in own] for own in regions.outlines],
        "points": np.vstack([np.empty((0, 2)), *(ring.points for ring in rings)]),
    }


def _map(content: dict[str, Any]) -> RegionMap:
    names, layout = tuple(content["names"]), content["rings"]
    ends = np.cumsum([ring[0] for own in layout or () for ring in own], dtype=int)
    points = iter(np.split(content["points"], ends))
    outlines = layout and tuple(
        tuple(Ring(next(points), *ring[1:]) for ring in own) for own in layout
    )
    adjacency = sparse.csr_array(tuple(content["neighbours"]), (len(names), len(names)))
    adjacency.check_format()
    return RegionMap(names, adjacency, outlines, degrees=content.get("degrees"))


@dataclass(frozen=True)
class Recipe:
    statement: str
    table: Table
    """The model's variables, in the rows that it uses."""
    sources: Sources

    @classmethod
    def of(cls, statement: str, asked: Specification, model: Model) -> "Recipe":
        """It keeps every map and table that the statement names, also for a dropped term."""
        settings = (s for e in asked.equations for spec in e.terms for s in spec.settings)
        named = {s.value.text for s in settings if s.value and s.name.text in ("map", "knotdata")}
        sources = asked.sources
        maps = {name: own for name, own in sources.maps.items() if name in named}
        tables = {name: own for name, own in sources.tables.items() if name in named}
        return cls(statement, model.table, Sources(maps, tables, edition=sources.edition))

    def packed(self) -> dict[str, Any]:
        return {
            "statement": self.statement,
            "edition": self.sources.edition,
            "data": _packed_table(self.table),
            "maps": {name: _packed_map(own) for name, own in self.sources.maps.items()},
            "tables": {name: _packed_table(own) for name, own in self.sources.tables.items()},
        }

    @classmethod
    def unpacked(cls, content: dict[str, Any]) -> "Recipe":
        maps = {name: _map(own) for name, own in content["maps"].items()}
        tables = {name: _table(own) for name, own in content["tables"].items()}
        sources = Sources(maps, tables, edition=content.get("edition", 1))
        return cls(content["statement"], _table(content["data"]), sources)

    def digest(self, model: Model) -> str:
        digest = hashlib.sha256(" ".join(self.statement.split()).encode())
        for array in (*self.table.columns.values(), fingerprint(model).astype(np.float32)):
            digest.update(np.asarray(array).tobytes())
        return digest.hexdigest()
