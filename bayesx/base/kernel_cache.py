"""Compiled kernels on disk. Whatever goes wrong here is a cache miss.

numba keeps an index beside numbered data files, and writes the index first. A save that fails in
between leaves the index pointing at an older kernel. So here each kernel has one file, which is
named by its source and its signature, is replaced in one step, and starts with its own checksum.
"""

import functools
import hashlib
import os
import pickle
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import FunctionCache
from numba.core.environment import Environment
from numba.core.runtime import rtsys
from numba.core.serialize import dumps

from bayesx.base.files import replacing
from bayesx.base.progress import note_compiling
from bayesx.base.resources import PACKAGE

_CHECKSUM_BYTES = hashlib.sha256().digest_size
_DEFINES_KERNELS = re.compile(rb"\n(?:@(?:kernel|inlined|portable|record)|from numba)")


def _sources(folder: str) -> Iterator[bytes]:
    """pathlib's search would take several times as long, and every start waits for this."""
    for name in sorted(os.listdir(folder)):
        path = os.path.join(folder, name)
        if name.endswith(".py"):
            with open(path, "rb", buffering=0) as file:
                yield file.read()
        elif name != "__pycache__" and os.path.isdir(path):
            yield from _sources(path)


@functools.cache
def _stamp() -> str:
    """Returns a digest of every file with compiled code, since kernels take in those of other
    files."""
    compiled = (text for text in _sources(str(PACKAGE)) if _DEFINES_KERNELS.search(text))
    return hashlib.sha256(b"".join([numba.__version__.encode(), *compiled])).hexdigest()[:16]


def _without_environments(part: object) -> object:
    """Drops the globals of the functions that a kernel calls. Compiled code never looks at them,
    and loading them would import much of numba's compiler."""
    is_listing = isinstance(part, tuple) and all(isinstance(each, Environment) for each in part)
    return () if is_listing else part


class _KernelFiles:
    """The files of one function, with the interface of numba's index."""

    def __init__(self, folder: Path, stem: str) -> None:
        self._folder, self._stem = folder, stem

    def _path(self, key: object) -> Path:
        digest = hashlib.sha256(str(key).encode()).hexdigest()[:16]
        return self._folder / f"{self._stem}.{digest}.{_stamp()}.kernel"

    def load(self, key: object) -> Any:
        content = self._path(key).read_bytes()
        checksum, body = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
        if hashlib.sha256(body).digest() != checksum:
            return None
        stored_key, kernel = pickle.loads(body)
        return kernel if stored_key == key else None

    def save(self, key: object, kernel: tuple[object, ...]) -> None:
        for path in self._folder.glob("*.kernel"):
            if not path.name.endswith(f".{_stamp()}.kernel"):
                path.unlink(missing_ok=True)
        body = dumps((key, tuple(map(_without_environments, kernel))))
        with replacing(self._path(key)) as draft:
            draft.write_bytes(hashlib.sha256(body).digest() + body)


class KernelCache(FunctionCache):  # type: ignore[misc]
    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        _stamp()  # now, while the files are still those that were imported
        self._cache_file = _KernelFiles(Path(self.cache_path), self._impl.filename_base)

    def _index_key(self, signature: Any, codegen: Any) -> object:
        """A closure is known by its name. numba would digest what it encloses, which differs from
        one process to the next."""
        code = hashlib.sha256(self._py_func.__code__.co_code).hexdigest()
        return signature, codegen.magic_tuple(), self._py_func.__qualname__, code

    def load_overload(self, signature: Any, context: Any) -> Any:
        """numba would set up its whole compiler first, which takes a quarter of a second."""
        rtsys.initialize(context)
        with suppress(Exception):
            if loaded := self._load_overload(signature, context):
                return loaded
        note_compiling()
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        with suppress(Exception):
            self._save_overload(signature, result)
