"""The `bayesx` command. Nothing heavy is imported until a statement is to be run."""

import argparse
import atexit
import gc
import io
import os
import signal
import sys
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import NoReturn

from bayesx import __version__

_INTERRUPTED = 130


def _mapping(text: str) -> tuple[str, Path]:
    old, _, new = text.partition("=")
    if not old or not new:
        raise argparse.ArgumentTypeError(f"'{text}' is not OLD=FOLDER, as in 'c:\\data=./data'")
    return old, Path(os.path.expanduser(new))


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="bayesx",
        description="Bayesian structured additive regression in the BayesX command language.",
        epilog="Without scripts, commands come from standard input or the prompt; there, type "
        "help. The exit status is 1 if a command failed, or a fit's files were not written.",
        allow_abbrev=False,
    )
    add = parser.add_argument
    add("scripts", nargs="*", metavar="SCRIPT", help="run in order, sharing objects; - is stdin")
    add("-c", dest="commands", action="append", default=[], metavar="TEXT",
        help="run these commands, after any scripts (repeatable)")  # fmt: skip
    add("--map-path", action="append", default=[], type=_mapping, metavar="OLD=FOLDER",
        help=r"where a script's folder is now, as in 'c:\data=./data' (repeatable)")  # fmt: skip
    add("--stop-on-error", action="store_true", help="stop at the first command that fails")
    add("--scheduler", metavar="ADDRESS", help="run chains and refits on this Dask cluster")
    add("--version", action="version", version=f"bayesx {__version__}")
    return parser


def _standard_input() -> Iterator[str]:
    """Line by line, so that another program can converse with this one."""
    from bayesx.base.files import decode

    stream = sys.stdin.buffer
    first = stream.readline()
    if b"\0" in first or first.startswith((b"\xff\xfe", b"\xfe\xff")):
        first += stream.read()  # UTF-16 cannot be cut at a newline byte
    while first:
        yield from decode(first, "standard input").removesuffix("\n").split("\n")
        first = stream.readline()


def _postpone_numpy_tools() -> None:
    """scipy touches every submodule of numpy. These are then loaded only if they are used."""
    from importlib import util

    import numpy

    for name in ("f2py", "testing"):
        if f"numpy.{name}" in sys.modules or not (spec := util.find_spec(f"numpy.{name}")):
            continue
        assert spec.loader is not None
        spec.loader = util.LazyLoader(spec.loader)
        sys.modules[spec.name] = module = util.module_from_spec(spec)
        spec.loader.exec_module(module)
        setattr(numpy, name, module)


def main(argv: Sequence[str] | None = None) -> int:
    arguments = _parser().parse_intermixed_args(argv)
    _postpone_numpy_tools()
    from bayesx.base.errors import BayesXError, Word
    from bayesx.base.tasks import cluster
    from bayesx.objects.interpreter import Interpreter, Stop

    session = Interpreter(sys.stdout, arguments.map_path, arguments.stop_on_error)
    scripts = arguments.scripts or ([] if arguments.commands else ["-"])
    interactive = not (arguments.scripts or arguments.commands) and sys.stdin.isatty()
    resources = ExitStack()
    try:
        if arguments.scheduler:
            session.workspace.executor = resources.enter_context(cluster(arguments.scheduler))
        if interactive:
            from bayesx.repl.prompt import converse

            converse(session)
            return 0
        for script in scripts:
            try:
                if script == "-":
                    session.run_lines(_standard_input(), "<stdin>")
                else:
                    session.run_file(Word(script))
            except BayesXError as error:
                session.fail(error)
            session.semicolons = False
        session.run_lines("\n".join(arguments.commands).splitlines(), "<command line>")
    except BayesXError as error:
        session.console.message("ERROR", str(error))
        return 1
    except Stop:
        if interactive and not arguments.stop_on_error:
            return 0
    except KeyboardInterrupt:
        session.console.message("ERROR", "interrupted; earlier result files are as they were")
        return _INTERRUPTED
    finally:
        resources.close()
        for warning in filter(None, (x.unfinished() for x in session.workspace.objects.values())):
            session.console.message("WARNING", warning)
        session.console.close_log()
    return int(bool(session.failures or session.workspace.unwritten or session.console.output_lost))


def _terminate(number: int, _: object) -> NoReturn:
    """Leaves by way of the handlers that stop the workers and remove unfinished files."""
    sys.exit(128 + number)


def _leave(statuses: list[int]) -> None:
    """Ends a finished run without taking its modules apart, which takes longer than a small fit."""
    if statuses:
        with suppress(OSError, ValueError, AttributeError):
            sys.stderr.flush()
        os._exit(statuses[0])


def run() -> NoReturn:
    """Runs `main` in a process that is set up for it. This is the command's entry point."""
    # The matrices are too small for threads to pay, and CHOLMOD starts four on any machine.
    if "OMP_NUM_THREADS" not in os.environ:
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    os.environ.setdefault("OMP_THREAD_LIMIT", os.environ.get("OMP_NUM_THREADS", "1"))
    gc.set_threshold(200_000)  # importing numba makes objects, and hardly any garbage
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    signal.signal(signal.SIGTERM, _terminate)
    ended: list[int] = []
    atexit.register(_leave, ended)  # it is the first, and so runs after all other handlers
    try:
        status = main()
    except KeyboardInterrupt:
        status = _INTERRUPTED
    except BrokenPipeError:
        status = 1
    try:
        sys.stdout.flush()
    except OSError:  # or Python would try once more, and complain
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    ended.append(status)
    sys.exit(status)
