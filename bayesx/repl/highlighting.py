"""Colours for a line as it is typed, complete or not."""

import re
from collections.abc import Callable

from prompt_toolkit.document import Document
from prompt_toolkit.formatted_text import StyleAndTextTuples
from prompt_toolkit.lexers import Lexer

from bayesx.model.terms import descriptions
from bayesx.objects.catalogue import OBJECT_TYPES, STATEMENTS

_FIRST_WORDS = "|".join([*OBJECT_TYPES, *STATEMENTS, "exit"])
_RULES = (
    ("ansibrightblack", r"(?<!\S)%.*"),
    ("ansigreen", r'"[^"]*"?|(?<=\busing )[^;%]+'),
    ("bold ansiblue", rf"^\s*(?:{_FIRST_WORDS})\b(?!\.)|\b(?:if|using|weight(?=\s+\w))\b"),
    ("bold", r"^\s*\w+\.\w*"),
    ("ansimagenta", rf"(?<=\()(?:{'|'.join(descriptions())})\b"),
    ("ansicyan", r"(?<![\w.])(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?\b"),
    ("", r"\w+|."),
)
_TOKEN = re.compile("|".join(f"({pattern})" for _, pattern in _RULES))


def highlight(line: str) -> StyleAndTextTuples:
    return [(_RULES[(found.lastindex or 0) - 1][0], found[0]) for found in _TOKEN.finditer(line)]


class CommandLexer(Lexer):
    def lex_document(self, document: Document) -> Callable[[int], StyleAndTextTuples]:
        return lambda number: highlight(document.lines[number])
