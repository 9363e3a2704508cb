"""What an engine declares, what it is given, and what it may ask of its caller."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import Executor
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Literal

import numpy as np

from bayesx.base.arrays import Bools
from bayesx.base.frozen import frozen
from bayesx.base.options import Option, Options, inert
from bayesx.base.paths import Paths
from bayesx.base.tasks import Workers
from bayesx.data.expressions import rows_where
from bayesx.data.table import Table
from bayesx.model.build import build_model
from bayesx.model.families import FAMILIES
from bayesx.model.families.family import Family
from bayesx.model.model import Model
from bayesx.model.specification import Specification
from bayesx.posterior.fit import FittedModel

NO_PRIOR = "variances have no prior here"
SEED = Option(
    "setseed",
    "integer",
    "Seeds the random numbers. By default a new seed is chosen and printed.",
    low=0,
)


class Host:
    """The caller of a fit. This one is silent; the command language overrides it to print."""

    def __init__(self, executor: Executor | None = None, paths: Paths | None = None) -> None:
        self.executor, self.paths = executor, paths or Paths()
        self.rng = np.random.default_rng()
        """It serves the random functions of a condition."""
        self.checkpoints: list[Path] = []
        """The fit's checkpoints, which `discard_checkpoints` removes once its results are safe."""

    def new_seed(self) -> int:
        """Returns the seed of a fit that has no option `setseed`."""
        return int(self.rng.integers(10**9))

    def model_is_built(self) -> None:
        """Hears that the input is sound, and that the long part of the work begins."""

    def note(self, text: str) -> None:
        """Hears every note and warning as it arises."""

    def trace(self, line: str) -> None:
        """Hears a line on the course of a search."""

    def stage(self, name: str) -> AbstractContextManager[Callable[[str], None]]:
        """Returns a context for a step of unknown length, whose function hears how it stands."""
        return nullcontext(lambda _: None)

    def progress(self, total: int) -> AbstractContextManager[Callable[[int], None]]:
        """Returns a context whose function hears how many of so many steps are done."""
        return nullcontext(lambda _: None)


@dataclass
class Task:
    """One call of an engine."""

    specification: Specification
    table: Table
    host: Host
    notes: list[str] = field(default_factory=list)

    @property
    def options(self) -> Options:
        return self.specification.options

    @cached_property
    def chosen(self) -> Bools:
        return rows_where(self.specification.condition, self.table, self.host.rng)

    @property
    def workers(self) -> Workers:
        return Workers(self.host.executor, self.options["cores"])

    def seed(self) -> int:
        seed = self.options["setseed"]
        return self.host.new_seed() if seed is None else seed

    def note(self, text: str) -> None:
        self.notes.append(text)
        self.host.note(text)

    def build(self, specification: Specification | None = None) -> Model:
        """Builds the model that was asked for, or a variant of it, and passes its notes on."""
        notes: list[str] = []
        with self.host.stage("building the model"):
            model = build_model(specification or self.specification, self.table, self.chosen, notes)
        self.host.model_is_built()
        for note in notes:
            self.note(note)
        return model


@frozen
class Engine:
    """A way of fitting. It judges families and terms by what they can do, and not by name."""

    name: str
    run: Callable[[Task], FittedModel]
    fits_family: Callable[[type[Family]], bool]
    fits_term: Callable[[str], bool]
    """Takes the name of a term type."""
    options: tuple[Option, ...]
    """They replace any of the model's options that have the same name."""
    term_options: tuple[Option, ...]
    """Every penalised term has them, in place of any of its own that have the same name."""
    linear_options: tuple[Option, ...] = ()
    """Factors have them, and terms that are written x(linear)."""
    hyperpriors: Literal["all", "stated", "none"] = "all"
    """Which priors of variances it uses: all; those that a term names; or none."""
    idle_term_options: tuple[str, ...] = ()
    """The options of terms that only lead to forms which it refuses."""

    @property
    def families(self) -> list[str]:
        return [name for name, family in FAMILIES.items() if self.fits_family(family)]


def no_prior(*names: str) -> tuple[Option, ...]:
    """Declares that the options of an inverse gamma prior have no effect in an engine."""
    return (
        *(inert(name, "number", NO_PRIOR) for name in names),
        inert("uniformprior", "flag", NO_PRIOR),
    )
