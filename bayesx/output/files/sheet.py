"""One result table, and its layout in BayesX's files. R2BayesX depends on the blanks."""

from __future__ import annotations

import sys
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from bayesx.base.arrays import Floats, Ints
from bayesx.base.frozen import frozen

Columns = Iterable[tuple[str, Floats]]
_MOST_INTERPRETED = 300_000
"""So many numbers are written sooner than the compiler is loaded."""
_FEW = 10_000
"""So many are not worth compiling for."""


@frozen
class Sheet:
    header: str
    values: Floats
    digits: Ints
    blanks: int = 3
    numbered: bool = False
    labels: Sequence[str] = ()
    """Text between a row's number and its values."""
    footer: str = ""

    @classmethod
    def of(
        cls,
        keys: Columns,
        statistics: Columns,
        digits: int,
        blanks: int = 3,
        numbered: bool = False,
    ) -> Sheet:
        """`keys` are data, and are written exactly."""
        keys, statistics = list(keys), list(statistics)
        names = [name for name, _ in keys + statistics]
        if numbered:
            names.insert(0, "intnr")
        values = np.column_stack([column for _, column in keys + statistics])
        precision = np.array([15] * len(keys) + [digits] * len(statistics))
        return cls(
            "".join(name + " " * blanks for name in names), values, precision, blanks, numbered
        )

    def _texts(self) -> Iterator[bytes]:
        if self.values.size > (_FEW if "numba" in sys.modules else _MOST_INTERPRETED):
            from bayesx.output.files.number_text import rows_as_text

            return rows_as_text(self.values, self.digits, self.blanks)
        line = b"".join(b"%%.%dg" % digits + b" " * self.blanks for digits in self.digits) + b"\n"
        values = np.where(np.isfinite(self.values), self.values, np.nan)
        values[np.abs(values) < 1e-290] = 0
        return iter([(line * len(values) % tuple(values.ravel().tolist())).replace(b"nan", b".")])

    def write(self, path: Path) -> None:
        if self.numbered and not self.labels:
            values = np.column_stack([np.arange(1, len(self.values) + 1), self.values])
            replace(self, values=values, digits=np.r_[15, self.digits], numbered=False).write(path)
            return
        gap, number = " " * self.blanks, 0
        with path.open("wb") as file:
            file.write(f"{self.header}\n".encode())
            for text in self._texts():
                if not self.labels:
                    file.write(text)
                    continue
                for line in text.splitlines(keepends=True):
                    label = self.labels[number] + gap
                    number += 1
                    start = f"{number}{gap}{label}" if self.numbered else label
                    file.write(start.encode() + line)
            file.write(self.footer.encode())
