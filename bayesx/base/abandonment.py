"""Ends the work of a worker whose result nobody waits for any more."""

import os
import sys
import threading
import time
from collections.abc import Callable

_SECONDS_BETWEEN_LOOKS = 0.2


class AbandonedError(Exception):
    """Ends a task that its client has given up."""


def end_with(parent: int) -> None:
    """Makes this process exit soon after its parent, however that ends."""
    import multiprocessing  # only workers need it

    def watch() -> None:
        if os.name == "nt" and (process := multiprocessing.parent_process()):
            process.join()
        else:
            while os.getppid() == parent:
                time.sleep(_SECONDS_BETWEEN_LOOKS)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def abandonment_check() -> Callable[[], None]:
    """Returns a function that a long task calls often. It raises once Dask has cancelled the task.

    Dask cannot stop a running task, and only marks it when its client cancels it or goes away.
    """
    if "distributed" not in sys.modules:
        return lambda: None
    try:
        worker = sys.modules["distributed"].get_worker()
        task = worker.state.tasks[worker.get_current_task()]
    except (ValueError, KeyError):  # this is no task of a Dask worker
        return lambda: None

    def check() -> None:
        if task.state == "cancelled" or worker.status.name in ("closing", "closed"):
            raise AbandonedError

    return check
