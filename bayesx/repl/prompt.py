"""Reads statements from the terminal until the user leaves."""

from prompt_toolkit import PromptSession
from prompt_toolkit.auto_suggest import AutoSuggestFromHistory
from prompt_toolkit.history import FileHistory, InMemoryHistory

from bayesx import __version__
from bayesx.base.resources import cache_folder
from bayesx.objects.interpreter import Interpreter
from bayesx.repl.completion import CommandCompleter
from bayesx.repl.highlighting import CommandLexer


def converse(session: Interpreter) -> None:
    folder = cache_folder()
    completer = CommandCompleter(session.workspace)
    reader: PromptSession[str] = PromptSession(
        history=FileHistory(folder / "history") if folder else InMemoryHistory(),
        lexer=CommandLexer(),
        completer=completer,
        complete_while_typing=False,
        auto_suggest=AutoSuggestFromHistory(),
    )
    splitter = session.splitter("<prompt>")
    print(
        f"bayesx {__version__}. Type help for the commands; Tab completes; quit or Ctrl-D leaves."
    )
    while True:
        prompt = (
            "   ...> " if splitter.unfinished else "bayesx; " if session.semicolons else "bayesx> "
        )
        try:
            text = reader.prompt(prompt)
        except KeyboardInterrupt:
            text = ""
            splitter.discard()
        except EOFError:
            return
        try:
            for line in text.splitlines():
                for source in splitter.feed(line):
                    session.run(source, echo=False)
        except KeyboardInterrupt:
            splitter.discard()
            session.console.note("interrupted; the command changed nothing")
        completer.earlier = f"{completer.earlier}{text} " if splitter.unfinished else ""
