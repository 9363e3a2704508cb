"""Runs statements against a set of named objects."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TextIO

import numpy as np

from bayesx.base.errors import BayesXError, Source, Span, Word, unknown, unsupported, user_errors
from bayesx.base.files import read_text, write_text
from bayesx.base.options import Setting, resolve
from bayesx.base.paths import Paths
from bayesx.inference.engine import SEED
from bayesx.language.commands import Assign, Call, Command, Create, Directive
from bayesx.language.parser import parse
from bayesx.language.script import LINE_BY_LINE, Splitter
from bayesx.objects.base import Object, Request, Workspace
from bayesx.objects.catalogue import OBJECT_TYPES, STATEMENTS, UNSUPPORTED_TYPES
from bayesx.objects.console import Console
from bayesx.objects.help import help_text

_HEAD = re.compile(r"([^\W\d]\w*)(?:\.\s*(\w+))?")


class Stop(BaseException):
    """`quit`, or an error under --stop-on-error."""


class Interpreter:
    def __init__(
        self,
        stream: TextIO,
        mappings: Sequence[tuple[str, Path]] = (),
        stop_on_error: bool = False,
        raises: bool = False,
    ) -> None:
        self.console = Console(stream)
        self.workspace = Workspace(self.console, Paths(mappings))
        self.stop_on_error, self._raises = stop_on_error, raises
        self.semicolons = False
        self.failures = 0
        self.replaceable: set[str] = set()
        """Objects that may be declared once more, as when a notebook's cell runs again."""

    def splitter(self, file: str) -> Splitter:
        return Splitter(file, lambda: self.semicolons)

    def run_lines(self, lines: Iterable[str], file: str) -> None:
        splitter = self.splitter(file)
        for line in lines:
            for source in splitter.feed(line):
                self.run(source)
        try:
            splitter.finish()
        except BayesXError as error:
            self.fail(error)

    def run_file(self, name: Word) -> None:
        paths = self.workspace.paths
        path = paths.for_reading(name)
        if any(path.samefile(running) for running in paths.scripts):
            chain = " -> ".join(str(script) for script in [*paths.scripts, path])
            raise BayesXError(f"scripts use each other in a circle: {chain}", "Remove one usefile.")
        lines = read_text(path).split("\n")
        paths.scripts.append(path)
        outer, by_line = self.semicolons, lines[0].strip() == LINE_BY_LINE
        if by_line:
            self.semicolons = False
        try:
            self.run_lines(lines, str(path))
        finally:
            if by_line:
                self.semicolons = outer
            paths.scripts.pop()

    def run(self, source: Source, echo: bool = True) -> None:
        """Runs one statement, and reports its failure."""
        try:
            with user_errors(Span(source, 0, len(source.text))):
                shown = "> " + re.sub(r"\n\s*", "\n  ", source.text)
                (self.console.print if echo else self.console.record)(shown)
                self._execute(self._parse(source))
        except BayesXError as error:
            self.fail(error)

    def fail(self, error: BayesXError) -> None:
        if self._raises:
            raise error from None
        self.failures += 1
        self.console.message("ERROR", str(error))
        if self.stop_on_error:
            raise Stop

    def _parse(self, source: Source) -> Command:
        """A misspelt first word makes the rest look wrong, so it is reported instead."""
        try:
            return parse(source)
        except BayesXError:
            if head := _HEAD.match(source.text):
                first = Word(head[1], Span(source, *head.span(1)))
                if head[2] and not source.text[head.end() :].lstrip().startswith("="):
                    method = Word(head[2], Span(source, *head.span(2)))
                    self.workspace.find(first, Object).method_named(method)
                elif not head[2] and first.text not in (*STATEMENTS, "exit"):
                    self._type_named(first)
            raise

    def _type_named(self, word: Word) -> type[Object]:
        if word.text in UNSUPPORTED_TYPES:
            raise unsupported(f"object type {word.text}", word.span, "Use a bayesreg object.")
        if word.text in self.workspace.objects and word.text not in OBJECT_TYPES:
            remedy = f"Write {word.text}.METHOD; `help {word.text}` lists the methods."
            raise BayesXError(f"{word.text} lacks a method", remedy, word.span)
        if word.text not in OBJECT_TYPES:
            raise unknown("command", word, [*OBJECT_TYPES, *STATEMENTS])
        return OBJECT_TYPES[word.text]

    def _execute(self, command: Command) -> None:
        workspace = self.workspace
        match command:
            case Create(kind, name):
                created = self._type_named(kind)
                if name.text in workspace.objects and name.text not in self.replaceable:
                    remedy = f"Choose another name, or remove it first: drop {name.text}"
                    raise BayesXError(f"object {name.text} exists already", remedy, name.span)
                self.replaceable.discard(name.text)
                workspace.objects[name.text] = created(name.text, workspace)
            case Assign(target, setting):
                workspace.find(target, Object).assign(setting)
            case Call():
                owner = workspace.find(command.target, Object)
                method = owner.method_named(command.method)
                options = method.check(command)
                for note in options.notes:
                    self.console.note(note)
                method.run(owner, Request(command, options, workspace))
            case Directive():
                self._direct(command)

    def _direct(self, directive: Directive) -> None:
        workspace, arguments = self.workspace, directive.arguments
        match directive.keyword.text:
            case "quit" | "exit":
                raise Stop
            case "usefile":
                self.run_file(arguments[0])
            case "drop":
                for dropped in {workspace.find(name, Object) for name in arguments}:
                    del workspace.objects[dropped.name]
            case "delimiter":
                self._set_delimiter(arguments[0] if arguments else Word(";"))
            case "setseed":
                seed = SEED.read(Setting(directive.keyword, arguments[0]))
                workspace.rng, workspace.seeded = np.random.default_rng(seed), True
            case "help":
                kinds = {name: each.kind for name, each in workspace.objects.items()}
                self.console.print(help_text(arguments[0] if arguments else None, kinds))
            case "objects":
                rows = [[o.name, o.kind, o.contents()] for o in workspace.objects.values()]
                self.console.table(rows or [["There are no objects yet."]], left=3)
            case _:
                self._direct_output(directive)

    def _set_delimiter(self, word: Word) -> None:
        name = word.text.rstrip("; ") or ";"
        if name not in (";", "return", "newline"):
            raise unknown("delimiter", word, [";", "return"])
        self.semicolons = name == ";"

    def _direct_output(self, directive: Directive) -> None:
        keyword, console, paths = directive.keyword.text, self.console, self.workspace.paths
        statement, using = STATEMENTS[keyword], directive.using
        options = resolve(statement.options, directive.settings, keyword)
        if (using is None) != (keyword == "logclose"):
            cause = f"{keyword} takes no path" if using else f"{keyword} needs a path"
            raise BayesXError(cause, f"Write {keyword} {statement.usage}".rstrip())
        if using is None:
            if console.log_path is None:
                raise BayesXError("no log is open", "Open one with logopen using PATH.")
            console.close_log()
        elif keyword == "logopen":
            if console.log_path:
                raise BayesXError(f"the log {console.log_path} is open", "Close it with logclose.")
            console.open_log(paths.for_writing(using, replace=True), options["replace"])
        else:
            text = "\n".join(console.transcript) + "\n"
            path = paths.for_writing(using, options["replace"])
            write_text(path, _rich_text(text) if options["type"] == "rtf" else text)


def _rich_text(text: str) -> str:
    text = re.sub(r"[\\{}]", r"\\\g<0>", text).replace("\n", "\\par\n")
    units = np.frombuffer(text.encode("utf-16-le"), "<i2").tolist()
    body = "".join(chr(unit) if 0 <= unit < 128 else f"\\u{unit}?" for unit in units)
    return "{\\rtf1\\ansi{\\fonttbl\\f0\\fmodern Courier;}\\f0\\fs18\n" + body + "}\n"
