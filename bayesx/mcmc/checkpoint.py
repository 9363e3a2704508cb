"""A running chain on disk, so that a broken run goes on to the draws of an unbroken one.

The file is a line of JSON, a signature, and the pickled chain. Unpickling runs code, so it is done
only if this user signed the file, with this version. Otherwise the chain starts again from the
seed in the first line, and nothing is lost but time.
"""

import hashlib
import hmac
import json
import os
import pickle
import secrets
import time
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

from bayesx import __version__
from bayesx.base.errors import StoredFitError
from bayesx.base.files import replacing
from bayesx.base.resources import PACKAGE, cache_folder


@cache
def _key(folder: Path | None) -> bytes:
    if folder is None:
        return secrets.token_bytes(32)
    path, draft = folder / "checkpoint-key", folder / f"checkpoint-key.{os.getpid()}"
    if not path.exists():
        with open(os.open(draft, os.O_WRONLY | os.O_CREAT, 0o600), "wb") as file:
            file.write(secrets.token_bytes(32))
        with suppress(FileExistsError):
            os.link(draft, path)
        draft.unlink()
    code = b"".join(source.read_bytes() for source in sorted(PACKAGE.rglob("*.py")))
    return hashlib.sha256(path.read_bytes() + __version__.encode() + code).digest()


def _signature(head: bytes, body: bytes) -> bytes:
    return hmac.digest(_key(cache_folder()), head + body, "sha256")


@dataclass
class Checkpoint:
    path: Path
    request: str
    """A digest of the statement and the data."""
    seconds: float
    _last: float = field(default_factory=time.monotonic)

    def _read(self) -> tuple[int, bytes | None]:
        head, _, rest = self.path.read_bytes().partition(b"\n")
        try:
            request, seed = (json.loads(head)[name] for name in ("bayesx checkpoint", "seed"))
        except (ValueError, KeyError, TypeError):
            request = seed = None
        if request != self.request or not isinstance(seed, int):
            cause = f"{self.path} is no checkpoint of this statement and these data"
            raise StoredFitError(cause, "Remove it, or name another checkpoint.")
        signed = hmac.compare_digest(rest[:32], _signature(head, rest[32:]))
        return seed, rest[32:] if signed else None

    def inspect(self) -> tuple[int, bool] | None:
        """If there is a file: its seed, and whether its chain can be used."""
        if not self.path.exists():
            return None
        seed, body = self._read()
        return seed, body is not None

    def load(self) -> Any:
        body = self._read()[1] if self.path.exists() else None
        return body and pickle.loads(body)

    def _due(self, sweeps: int) -> bool:
        return sweeps == 1 or time.monotonic() - self._last >= self.seconds

    def offer(self, progress: object, seed: int, sweeps: int, last: bool) -> None:
        """Saves after the first and the last sweep, and whenever it is time."""
        if last or self._due(sweeps):
            import cloudpickle

            head = json.dumps({"bayesx checkpoint": self.request, "seed": seed}).encode()
            body = cloudpickle.dumps(progress)
            with replacing(self.path) as draft:
                draft.write_bytes(head + b"\n" + _signature(head, body) + body)
            self._last = time.monotonic()
