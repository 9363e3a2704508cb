"""The cell magic %%bayesx, which `%load_ext bayesx` adds."""

import io
import re
import shlex
import warnings
from typing import Any

from IPython.display import Image, display
from scipy import sparse

from bayesx.api.maps import has_outlines, map_option
from bayesx.api.session import Session
from bayesx.base.errors import BayesXError, BayesXWarning


def _take(session: Session, values: dict[str, Any], cell: str) -> None:
    """Datasets come first, because their codes help to read the maps."""
    maps = [
        name
        for name, value in values.items()
        if has_outlines(value) or sparse.issparse(value) or re.search(map_option(name), cell)
    ]
    objects = session._workspace.objects
    for name in values:
        if name in objects and objects[name].kind != ("map" if name in maps else "dataset"):
            del objects[name]
        if name not in maps:
            session.set_data(name, values[name])
    for name in maps:
        session._set_map(name, values[name], cell)


def register(shell: Any) -> None:
    session = Session()
    semicolons_at: dict[str, bool] = {}  # a cell that runs again starts with the same delimiter

    def bayesx(line: str, cell: str) -> None:
        """Runs statements. -i NAME takes a DataFrame or a map; -o NAME gives data or a fit back."""
        words = shlex.split(line)
        pairs = list(zip(words[::2], words[1::2], strict=False))
        if len(words) % 2 or any(flag not in ("-i", "-o") for flag, _ in pairs):
            raise BayesXError(f"%%bayesx does not take '{line}'", "Write -i NAME or -o NAME.")
        inputs = [name for flag, name in pairs if flag == "-i"]
        for name in inputs:
            if name not in shell.user_ns:
                raise BayesXError(f"the notebook has no variable {name}", "Check the name.")
        inner = session._inner
        if re.search(r"\bdelimiter\s*=", cell):
            inner.semicolons = semicolons_at.setdefault(cell, inner.semicolons)
        _take(session, {name: shell.user_ns[name] for name in inputs}, cell)
        inner.replaceable = session._workspace.objects.keys() - set(inputs)
        with warnings.catch_warnings(action="ignore", category=BayesXWarning):  # they are printed
            print(session.run(cell), end="")
        for figure in session.figures:
            figure.savefig(image := io.BytesIO(), format="png", dpi=110)
            display(Image(image.getvalue()))
        for name in (name for flag, name in pairs if flag == "-o"):
            is_data = getattr(session._workspace.objects.get(name), "kind", "") == "dataset"
            shell.user_ns[name] = (session.data if is_data else session.fit)(name)

    shell.register_magic_function(bayesx, "cell")
