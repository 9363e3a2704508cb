"""Tab completion, from the declarations and from the session's objects."""

import os
import re
from collections.abc import Iterable, Iterator, Mapping

from prompt_toolkit.completion import CompleteEvent, Completer, Completion
from prompt_toolkit.document import Document

from bayesx.base.options import Option, offered
from bayesx.data.functions import FUNCTIONS
from bayesx.objects.base import Method, Object, Workspace
from bayesx.objects.catalogue import OBJECT_TYPES, STATEMENTS
from bayesx.objects.datasets.dataset import Dataset
from bayesx.objects.datasets.map import Map
from bayesx.objects.help import topics
from bayesx.objects.regressions.regression import Regression

Offers = tuple[str, Mapping[str, str]]
"""The text that is being completed, and the candidates with a line of help each."""


def _last_word(text: str) -> str:
    return re.split(r"\W", text)[-1]


def _paths(typed: str) -> Offers:
    folder, start = os.path.split(typed.lstrip('"'))
    try:
        entries = list(os.scandir(os.path.expanduser(folder) or "."))
    except (OSError, ValueError):
        entries = []
    shown = (entry for entry in entries if start or not entry.name.startswith("."))
    names = (f"{entry.name}/" if entry.is_dir() else entry.name for entry in shown)
    return start, dict.fromkeys(sorted(names), "")


class CommandCompleter(Completer):
    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace
        self.earlier = ""
        """The lines of a statement that is still unfinished."""

    def get_completions(self, document: Document, _: CompleteEvent) -> Iterator[Completion]:
        before = re.sub(r'"[^"]*"', '""', self.earlier + document.text_before_cursor)
        typed, candidates = self._offers(
            before.rpartition(";")[2].lstrip(), document.text_after_cursor
        )
        for name, text in candidates.items():
            if name.startswith(typed):
                yield Completion(name, -len(typed), display_meta=text)

    def _objects(self, kind: type[Object]) -> dict[str, str]:
        return {name: each.contents() for name, each in self._workspace.of_kind(kind).items()}

    def _offers(self, text: str, after: str) -> Offers:
        if re.fullmatch(r"\w*", text):
            objects = {f"{name}.": each.kind for name, each in self._workspace.objects.items()}
            types = {name: kind.__doc__ or "" for name, kind in OBJECT_TYPES.items()}
            return text, objects | types | {name: s.help for name, s in STATEMENTS.items()}
        if call := re.fullmatch(r"(\w+)\.(\w*)(.*)", text, re.DOTALL):
            owner = self._workspace.objects.get(call[1])
            return self._in_call(owner, call[2], call[3], after) if owner else ("", {})
        keyword, rest = re.split(r"\b", text, maxsplit=2)[1:] if text[0].isalpha() else ("", "")
        if keyword == "usefile":
            return _paths(rest.lstrip())
        if keyword == "drop":
            return _last_word(rest), self._objects(Object)
        if keyword == "help":
            return rest.lstrip(), dict.fromkeys(topics(), "")
        if keyword in STATEMENTS and "using" in STATEMENTS[keyword].usage:
            if using := re.search(r"\busing\s+(.*)", rest):
                return _paths(using[1])
            options = STATEMENTS[keyword].options if "," in rest else ()
            return self._in_options(options, rest, {"using": ""})
        return "", {}

    def _in_call(self, owner: Object, name: str, rest: str, after: str) -> Offers:
        if not rest:
            methods = {method.name: method.help for method in owner.offered_methods()}
            return name, methods | {f"{x.name} = ": x.help for x in offered(owner.attributes)}
        if (value := re.match(r"\s*=\s*(.*)", rest)) and name == "outfile":
            return _paths(value[1])
        method = owner.methods.get(name)
        if method is None:
            return "", {}
        if using := re.search(r"\busing\s+(.*)", rest):
            return (
                _paths(using[1]) if method.using == "path" else (using[1], self._objects(Dataset))
            )
        keywords = {} if method.using == "nothing" else {"using": ""}
        flat = rest
        while (simpler := re.sub(r"\([^()]*\)", "", flat)) != flat:
            flat = simpler
        in_formula = name.endswith("regress") and not re.search(r"\sif\s", flat)
        if (
            in_formula
            and isinstance(owner, Regression)
            and (term := re.search(r"\(\s*(\w*)([^()]*)$", flat))
        ):
            if not term[2]:
                return term[1], owner.dialect.types
            return self._in_options(owner.dialect.declared(term[1]), term[2], {})
        if "," in flat.partition("(")[0]:
            return self._in_options(method.options, flat, keywords)
        return _last_word(rest), self._operands(owner, method, rest, after) | keywords

    def _operands(self, owner: Object, method: Method, rest: str, after: str) -> dict[str, str]:
        if method.usage.startswith("TERM"):
            numbers = results.numbers if (results := getattr(owner, "results", None)) else {}
            return {str(number): effect.label for effect, number in numbers.items()}
        datasets = self._workspace.of_kind(Dataset)
        if isinstance(owner, Dataset):
            datasets = {owner.name: owner}
        elif (using := re.search(r"\busing\s+(\w+)", after)) and using[1] in datasets:
            datasets = {using[1]: datasets[using[1]]}
        names = {column: name for name, each in datasets.items() for column in each.table.columns}
        if re.search(r"\sif\s", rest) or ("=" in rest and isinstance(owner, Dataset)):
            names |= {f"{name}(": function.help for name, function in FUNCTIONS.items()}
        return names

    def _in_options(
        self, declared: Iterable[Option], text: str, keywords: dict[str, str]
    ) -> Offers:
        options = {option.name: option for option in offered(declared)}
        value = re.search(r"(\w+)\s*=\s*([^\s,=]*)$", text)
        if value is None:
            names = {o.name if o.kind == "flag" else f"{o.name}=": o.help for o in options.values()}
            return _last_word(text), names | keywords
        option = options.get(value[1])
        if option and option.kind == "path":
            return _paths(value[2])
        if option and option.kind == "map":
            return value[2], self._objects(Map)
        return value[2], dict.fromkeys(option.choices if option else (), "")
