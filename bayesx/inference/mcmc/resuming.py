"""The checkpoints of one statement: where they lie, what the user is told, and their removal."""

import glob
import hashlib
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bayesx.base.errors import BayesXError
from bayesx.base.files import prepare_folder
from bayesx.base.notes import Alarm, Caution
from bayesx.inference.engine import Host, Task
from bayesx.inference.mcmc.checkpoint import Checkpoint, signing_key
from bayesx.inference.mcmc.settings import SamplerSettings
from bayesx.model.model import Model


def _digest(statement: str, model: Model) -> str:
    digest = hashlib.sha256(" ".join(statement.split()).encode())
    for array in (*model.table.columns.values(), model.fingerprint().astype(np.float32)):
        digest.update(np.asarray(array).tobytes())
    return digest.hexdigest()


class Checkpoints:
    """There is one for each chain. Without the option `checkpoint`, each of them is None."""

    def __init__(self, task: Task, model: Model) -> None:
        options, self._task, self._warned = task.options, task, False
        self.of_chains: Sequence[Checkpoint | None] = [None] * options["chains"]
        self.length = 0
        """That of the longest round which a resumed chain had begun."""
        if not options["checkpoint"]:
            return
        first = task.host.paths.for_writing(options.word("checkpoint"), True).absolute()
        others = (first.with_name(f"{first.name}.{k + 1}") for k in range(1, options["chains"]))
        task.host.checkpoints = paths = [first, *others]
        digest = _digest(task.specification.statement, model)
        key, seconds = signing_key(digest), options["checkpointevery"]
        self.of_chains = [Checkpoint(path, digest, key, seconds) for path in paths]
        try:
            prepare_folder(first.parent)
        except BayesXError as error:
            self.warn(error.cause)

    def resumed(self, settings: SamplerSettings) -> SamplerSettings:
        """Returns the settings with the seed of the run that goes on, if there is one."""
        for checkpoint in filter(None, self.of_chains):
            if found := checkpoint.inspect():
                if found.seed is not None:
                    settings = replace(settings, seed=found.seed)
                again = Caution(f"{checkpoint.path} {found.obstacle}: its chain starts again")
                goes_on = f"going on from {checkpoint.path}, at iteration {found.sweeps}"
                self._task.note(again if found.obstacle else goes_on)
                self.length = max(self.length, found.length)
        return settings

    def warn(self, trouble: str) -> None:
        if not self._warned:
            self._warned = True
            advice = "The fit goes on, but after a break it may have to start again."
            self._task.note(Alarm(f"a checkpoint failed: {trouble}. {advice}"))


def discard_checkpoints(host: Host) -> None:
    """Removes the checkpoints of a finished fit, with the drafts that a killed run has left."""
    for path in host.checkpoints:
        try:
            for own in (path, *path.parent.glob(f".{glob.escape(path.name)}.*.part")):
                if own.is_file():
                    own.unlink()
        except OSError as error:
            host.note(Alarm(f"cannot remove {path}: {error.strerror}. Remove it yourself."))
