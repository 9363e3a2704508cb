"""Independent tasks, on one executor: this process, local processes, or a cluster."""

import os
import signal
import traceback
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, wait
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import Any, TypeVar

from bayesx.base.abandonment import AbandonedError, end_with
from bayesx.base.errors import BayesXError
from bayesx.base.frozen import frozen
from bayesx.base.limits import usable_cores
from bayesx.base.options import Option

T = TypeVar("T")

CORES = Option(
    "cores",
    "integer",
    "Limits the processes for chains and refits. If it is given, a large chain also uses threads.",
    low=1,
)
_WAIT_SECONDS = 0.2
_ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_THREAD_LIMIT", "MKL_NUM_THREADS"), "1")


def one_thread() -> AbstractContextManager[object]:
    """Threads change the order of sums, and with it a chain's draws."""
    if os.environ.get("OPENBLAS_NUM_THREADS") == "1":
        return nullcontext()
    from threadpoolctl import threadpool_limits

    return threadpool_limits(1)


def _start_worker(parent: int) -> None:
    """Ctrl-C reaches every process of the terminal. The main one stops the others."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    end_with(parent)


def _alone(function: Callable[..., T], arguments: tuple[Any, ...]) -> T:
    with one_thread():
        return function(*arguments)


def _in_worker(function: Callable[..., T], arguments: tuple[Any, ...]) -> T | Exception:
    """The task's own error is a result, so that any error of the executor means a lost worker."""
    try:
        return _alone(function, arguments)
    except AbandonedError:
        raise
    except Exception as error:
        if not isinstance(error, BayesXError):
            error.add_note(traceback.format_exc())
        return error


@frozen
class Workers:
    executor: Executor | None = None
    cores: int | None = None

    @property
    def usable(self) -> int:
        """How many of this machine's cores may work."""
        return self.cores or usable_cores()

    def local(self, tasks: int) -> int:
        """Returns how many processes of this machine would work; 0 with an executor."""
        return 0 if self.executor else min(tasks, self.usable)

    def run(
        self,
        function: Callable[..., T],
        tasks: Sequence[tuple[Any, ...]],
        waiting: Callable[[], None] | None = None,
    ) -> Iterator[T]:
        """Returns the results, in the order of the tasks. Meanwhile it keeps calling `waiting`."""
        if self.local(len(tasks)) == 1:
            yield from (_alone(function, arguments) for arguments in tasks)
            return
        from loky import get_reusable_executor

        executor = self.executor or get_reusable_executor(
            self.local(len(tasks)),
            env=_ONE_THREAD,
            initializer=_start_worker,
            initargs=(os.getpid(),),
        )
        futures = []
        try:
            with self._reporting_loss():
                for arguments in tasks:
                    futures.append(executor.submit(_in_worker, function, arguments))
            for future in futures:
                while waiting and not (future.done() or wait([future], _WAIT_SECONDS).done):
                    waiting()
                with self._reporting_loss():
                    result = future.result()
                if isinstance(result, Exception):
                    raise result
                yield result
        finally:
            if [future.cancel() for future in futures if not future.done()] and not self.executor:
                executor.shutdown(kill_workers=True)  # type: ignore[call-arg]

    @contextmanager
    def _reporting_loss(self) -> Iterator[None]:
        try:
            yield
        except MemoryError:
            raise
        except Exception as error:
            again = "Then give the statement again; chains with a checkpoint go on from it."
            if self.executor is None:
                cause, remedy = "a worker process died", "Check the memory, or set cores=1."
            else:
                cause = "the cluster was lost, or its workers keep dying"
                remedy = "Check the scheduler, the workers' memory, and that they have this bayesx."
            detail = f"{type(error).__name__}: {str(error)[:200]}".rstrip(": ").partition("\n")[0]
            raise BayesXError(f"{cause} ({detail})", f"{remedy} {again}") from None


@contextmanager
def cluster(address: str) -> Iterator[Executor]:
    """The scheduler hands the tasks of a worker that dies to another."""
    try:
        from distributed import Client
    except ImportError:
        raise BayesXError(
            "a cluster needs Dask", "Install it: pip install 'bayesx[dask]'"
        ) from None
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        cause = f"no scheduler answers at {address}: {error}"
        raise BayesXError(cause, "Start one with `dask scheduler`, and give its address.") from None
    with client:
        yield client.get_executor(pure=False)
