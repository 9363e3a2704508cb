"""A running chain on disk, so that a broken run goes on to the draws of an unbroken one.

The file is a line of JSON, a signature, and the pickled chain. Unpickling runs code, so it is done
only if this user signed the file, with this version. Otherwise the chain starts again from the
seed in the first line, and nothing is lost but time. The key is made where the statement is given,
and travels to the workers with the task.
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
from typing import Any, NamedTuple

from bayesx import __version__
from bayesx.base.errors import BayesXError, StoredFitError
from bayesx.base.files import replacing
from bayesx.base.resources import PACKAGE, cache_folder

_KEY_BYTES = 32


@cache
def _secret(folder: Path | None) -> bytes:
    """The user's key. Where none can be kept, one serves for as long as this process lives."""
    fresh = secrets.token_bytes(_KEY_BYTES)
    if folder is None:
        return fresh
    path = folder / "checkpoint-key"
    with suppress(OSError):
        if len(kept := path.read_bytes()) == _KEY_BYTES:
            return kept
    with (
        suppress(BayesXError),
        replacing(path) as draft,
        open(os.open(draft, os.O_WRONLY | os.O_CREAT, 0o600), "wb") as file,
    ):
        file.write(fresh)
    return fresh


def signing_key(request: str) -> bytes:
    """Returns a key for one statement, so that workers never see the user's own."""
    return hmac.digest(_secret(cache_folder()), request.encode(), "sha256")


@cache
def _program() -> str:
    code = b"".join(source.read_bytes() for source in sorted(PACKAGE.rglob("*.py")))
    return hashlib.sha256(__version__.encode() + code).hexdigest()


class Found(NamedTuple):
    """What an existing checkpoint holds."""

    seed: int | None
    """It is None if another version wrote the file, perhaps for another statement."""
    chain: bytes
    obstacle: str
    """Why the chain cannot be used, if it cannot."""
    sweeps: int = 0
    length: int = 0
    """The chain has made so many sweeps, of a run or a round of this length."""


@dataclass
class Checkpoint:
    path: Path
    request: str
    """A digest of the statement and the data."""
    key: bytes
    seconds: float
    trouble: str = ""
    """Why the first save that failed did so."""
    _last: float = field(default_factory=time.monotonic)

    def _origin(self) -> dict[str, str]:
        return {"program": _program(), "signer": hashlib.sha256(self.key).hexdigest()}

    def _signature(self, head: bytes, body: bytes) -> bytes:
        return hmac.digest(self.key, head + body, "sha256")

    def inspect(self) -> Found | None:
        if not os.path.exists(self.path):
            return None
        head, _, rest = self.path.read_bytes().partition(b"\n")
        try:
            stated = json.loads(head)
            request, seed = stated["bayesx checkpoint"], stated["seed"]
        except (ValueError, KeyError, TypeError):
            request = seed = None
        is_older = isinstance(request, str) and stated.get("program") != _program()
        if (
            is_older and request != self.request
        ):  # that version may have worded the request otherwise
            return Found(None, b"", "is from another version of bayesx")
        if request != self.request or not isinstance(seed, int):
            cause = f"{self.path} is no checkpoint of this statement and these data"
            raise StoredFitError(cause, "Remove it, or name another checkpoint.")
        signature, body, obstacle = rest[:_KEY_BYTES], rest[_KEY_BYTES:], ""
        if stated.get("program") != self._origin()["program"]:
            obstacle = "is from another version of bayesx"
        elif stated.get("signer") != self._origin()["signer"]:
            obstacle = "was signed by another user, or with another cache folder"
        elif not hmac.compare_digest(signature, self._signature(head, body)):
            obstacle = "is damaged"
        if obstacle:
            return Found(seed, b"", obstacle)
        return Found(seed, body, "", stated["sweeps"], stated["length"])

    def load(self) -> Any:
        """Returns the stored chain, or None."""
        found = self.inspect()
        return pickle.loads(found.chain) if found and not found.obstacle else None

    def _due(self, sweeps: int) -> bool:
        return sweeps == 1 or time.monotonic() - self._last >= self.seconds

    def offer(self, progress: object, seed: int, sweeps: int, length: int) -> None:
        """Saves after the first and the last sweep, and whenever it is time."""
        if not (sweeps == length or self._due(sweeps)):
            return
        import cloudpickle

        stated = {"bayesx checkpoint": self.request, "seed": seed} | self._origin()
        stated |= {"sweeps": sweeps, "length": length}
        head, body = json.dumps(stated).encode(), cloudpickle.dumps(progress)
        try:
            with replacing(self.path) as draft:
                draft.write_bytes(head + b"\n" + self._signature(head, body) + body)
        except BayesXError as error:
            self.trouble = self.trouble or error.cause
        self._last = time.monotonic()
