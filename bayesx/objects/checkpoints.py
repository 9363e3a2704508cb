"""The checkpoints of one statement: where they lie, what the user is told, and their removal."""

import glob
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from bayesx.base.errors import BayesXError
from bayesx.base.files import prepare_folder
from bayesx.base.notes import Caution
from bayesx.mcmc.checkpoint import Checkpoint, signing_key
from bayesx.mcmc.settings import Settings
from bayesx.objects.base import Request
from bayesx.objects.console import Console


class Checkpoints:
    """One for each chain; without the option `checkpoint`, each of them is None."""

    def __init__(self, request: Request, digest: str) -> None:
        options, self._console = request.options, request.workspace.console
        self._warned = False
        self.of_chains: Sequence[Checkpoint | None] = [None] * options["chains"]
        if not options["checkpoint"]:
            return
        first = request.workspace.paths.for_writing(options.word("checkpoint"), True).absolute()
        others = (first.with_name(f"{first.name}.{k + 1}") for k in range(1, options["chains"]))
        key, seconds = signing_key(digest), options["checkpointevery"]
        self.of_chains = [Checkpoint(path, digest, key, seconds) for path in (first, *others)]
        try:
            prepare_folder(first.parent)
        except BayesXError as error:
            self.warn(error.cause)

    def resumed(self, settings: Settings) -> Settings:
        """A run that goes on keeps its seed."""
        for checkpoint in filter(None, self.of_chains):
            if found := checkpoint.inspect():
                settings = replace(settings, seed=found.seed)
                again = Caution(f"{checkpoint.path} {found.obstacle}: its chain starts again")
                self._console.note(again if found.obstacle else f"going on from {checkpoint.path}")
        return settings

    def warn(self, trouble: str) -> None:
        if not self._warned:
            self._warned = True
            advice = "The fit goes on, but after a break it may have to start again."
            self._console.message("WARNING", f"a checkpoint failed: {trouble}. {advice}")

    def remove(self) -> None:
        for checkpoint in filter(None, self.of_chains):
            _remove(checkpoint.path, self._console)


def _remove(path: Path, console: Console) -> None:
    """With the drafts that a killed run has left."""
    try:
        for own in (path, *path.parent.glob(f".{glob.escape(path.name)}.*.part")):
            if own.is_file():
                own.unlink()
    except OSError as error:
        console.message("WARNING", f"cannot remove {path}: {error.strerror}. Remove it yourself.")
