"""Threads for pieces of work that spend their time in compiled code."""

import functools
import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

T = TypeVar("T")
R = TypeVar("R")


@functools.cache
def _pool(count: int, process: int) -> ThreadPoolExecutor:
    """A process that was forked cannot use the threads of its parent."""
    return ThreadPoolExecutor(count)


@dataclass
class Threads:
    count: int = 1

    def map(self, work: Callable[[T], R], items: Sequence[T]) -> list[R]:
        """Returns the results in the order of the items. The calling thread does its share."""
        count = min(self.count, len(items))
        if count < 2:
            return list(map(work, items))
        settings, turns = np.geterr(), iter(range(len(items)))
        results: dict[int, R] = {}

        def take_turns() -> None:
            try:
                with np.errstate(**settings):
                    for k in turns:
                        results[k] = work(items[k])
            finally:
                list(turns)  # after an error or Ctrl-C the others stop too

        pool = _pool(self.count - 1, os.getpid())
        others = [pool.submit(take_turns) for _ in range(count - 1)]
        take_turns()
        for other in others:
            other.result()
        return [results[k] for k in range(len(items))]
