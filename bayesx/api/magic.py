"""The cell magic %%bayesx, which `%load_ext bayesx` adds."""

import io
import shlex
import warnings
from typing import Any

from IPython.display import Image, display

from bayesx.api.session import Session
from bayesx.base.errors import BayesXError, BayesXWarning


def register(shell: Any) -> None:
    session = Session()

    def bayesx(line: str, cell: str) -> None:
        """Runs statements. -i NAME takes a DataFrame or a GeoDataFrame; -o NAME gives one back."""
        words = shlex.split(line)
        pairs = list(zip(words[::2], words[1::2], strict=False))
        if len(words) % 2 or any(flag not in ("-i", "-o") for flag, _ in pairs):
            raise BayesXError(f"%%bayesx does not take '{line}'", "Write -i NAME or -o NAME.")
        for name in (name for flag, name in pairs if flag == "-i"):
            if name not in shell.user_ns:
                raise BayesXError(f"the notebook has no variable {name}", "Check the name.")
            value = shell.user_ns[name]
            (session.set_map if hasattr(value, "crs") else session.set_data)(name, value)
        with warnings.catch_warnings(action="ignore", category=BayesXWarning):  # they are printed
            print(session.run(cell), end="")
        for figure in session.figures:
            figure.savefig(image := io.BytesIO(), format="png", dpi=110)
            display(Image(image.getvalue()))
        for name in (name for flag, name in pairs if flag == "-o"):
            is_data = getattr(session._workspace.objects.get(name), "kind", "") == "dataset"
            shell.user_ns[name] = (session.data if is_data else session.fit)(name)

    shell.register_magic_function(bayesx, "cell")
