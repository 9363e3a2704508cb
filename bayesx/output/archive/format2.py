"""Format 2: the fitted model itself, with its bases, priors and family, as a table of objects.

Each object is {"type": NAME, "fields": {...}}, under the name by which its dataclass is `stored`.
Objects refer to earlier ones as {"object": N}, and the last is the fit. Tuples, dictionaries,
sparse matrices and weighted notes are wrapped in the same way. Places in a script are not kept.
Reading builds no term and runs no engine.
"""

from dataclasses import fields
from typing import Any

import numpy as np
from scipy import sparse

from bayesx.base.errors import BayesXError, Span, StoredFitError
from bayesx.base.notes import Caution, packed_notes, unpacked_notes
from bayesx.base.stored import STORED
from bayesx.geo.regions import RegionMap
from bayesx.output.archive.maps import packed_map, unpacked_map
from bayesx.posterior.fit import FittedModel

_MAP = "map"


def encoded(fit: FittedModel) -> dict[str, Any]:
    encoder = _Encoder()
    encoder.encode(fit)
    return {"objects": encoder.objects}


def decoded(content: dict[str, Any]) -> FittedModel:
    objects: list[Any] = []
    for entry in content["objects"]:
        objects.append(_object(entry["type"], entry["fields"], objects))
    if not isinstance(objects[-1], FittedModel):
        raise BayesXError("its last object is no fit")
    return objects[-1]


class _Encoder:
    def __init__(self) -> None:
        self.objects: list[dict[str, Any]] = []
        self._numbers: dict[int, int] = {}
        """The position of each object so far, by its id."""
        self._names = {kind: name for name, kind in STORED.items()}

    def encode(self, value: Any) -> Any:
        if isinstance(value, Caution):
            return {"note": packed_notes([value])[0]}
        if value is None or isinstance(value, str | int | float | np.generic | np.ndarray):
            return value
        if isinstance(value, Span):
            return None
        if isinstance(value, list):
            return [self.encode(each) for each in value]
        if isinstance(value, tuple):
            return {"tuple": [self.encode(each) for each in value]}
        if isinstance(value, dict):
            return {"dict": [[key, self.encode(each)] for key, each in value.items()]}
        if sparse.issparse(value):
            matrix = sparse.csr_array(value)
            return {"sparse": [matrix.data, matrix.indices, matrix.indptr, matrix.shape]}
        if id(value) not in self._numbers:
            self.objects.append(self._entry(value))
            self._numbers[id(value)] = len(self.objects) - 1
        return {"object": self._numbers[id(value)]}

    def _entry(self, value: Any) -> dict[str, Any]:
        if isinstance(value, RegionMap):
            return {"type": _MAP, "fields": packed_map(value)}
        if type(value) not in self._names:
            cause = f"the fit holds a {type(value).__name__}, which cannot be stored"
            raise StoredFitError(cause, "Its class must be a dataclass that is marked as `stored`.")
        own = {each.name: self.encode(getattr(value, each.name)) for each in fields(value)}
        return {"type": self._names[type(value)], "fields": own}


def _object(name: str, content: dict[str, Any], earlier: list[Any]) -> Any:
    if name == _MAP:
        return unpacked_map(content)
    if name not in STORED:
        remedy = "Load it with the version that wrote it, and with anything that was added to that."
        raise StoredFitError(f"this version of bayesx has no {name}", remedy)
    return STORED[name](**{key: _decoded(value, earlier) for key, value in content.items()})


def _decoded(value: Any, objects: list[Any]) -> Any:
    if isinstance(value, list):
        return [_decoded(each, objects) for each in value]
    if not isinstance(value, dict):
        return value
    ((wrapper, content),) = value.items()
    match wrapper:
        case "object":
            return objects[content]
        case "tuple":
            return tuple(_decoded(content, objects))
        case "dict":
            return {key: _decoded(each, objects) for key, each in content}
        case "note":
            return unpacked_notes([content])[0]
        case "sparse":
            matrix = sparse.csr_array(tuple(content[:3]), tuple(content[3]))
            matrix.check_format()
            return matrix
    raise BayesXError(f"it has a value of the unknown kind {wrapper}")
