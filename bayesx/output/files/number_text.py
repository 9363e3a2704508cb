"""Numbers to text in C's %g form, many times faster: writing draws is on the clock too."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from bayesx.base.arrays import Floats, Ints
from bayesx.base.compiled import kernel
from bayesx.posterior.summaries import chunks

_WIDEST = 24
_UNIT = 340
_POWERS = np.array([float(f"1e{k}") for k in range(-_UNIT, _UNIT)])
_ZERO, _POINT, _MINUS, _PLUS, _E, _BLANK, _NEWLINE = b"0.-+e \n"


def rows_as_text(values: Floats, digits: Ints, blanks: int) -> Iterator[bytes]:
    """Every value is followed by `blanks` blanks. What is not finite is written as a point."""
    for part in chunks(*values.shape):
        block = np.ascontiguousarray(values[part], float)
        text = np.empty(block.size * (_WIDEST + blanks) + len(block), np.uint8)
        yield text[: _write(block, digits.astype(np.int64), blanks, _POWERS, text)].tobytes()


@kernel
def _write(
    values: Floats, digits: Ints, blanks: int, powers: Floats, text: NDArray[np.uint8]
) -> int:
    at = 0
    figures = np.empty(20, np.uint8)
    for row in range(values.shape[0]):
        for column in range(values.shape[1]):
            value, count = values[row, column], digits[column]
            size = abs(value)
            if not size < math.inf:
                text[at] = _POINT
                at += 1
            elif size < 1e-290:
                text[at] = _ZERO
                at += 1
            else:
                text[at] = _MINUS
                at += value < 0
                exponent = math.floor((math.frexp(size)[1] - 1) * 0.3010299956639812)
                exponent += size >= powers[_UNIT + exponent + 1]
                shift = count - 1 - exponent
                scaled = (
                    size * powers[_UNIT + shift] if shift >= 0 else size / powers[_UNIT - shift]
                )
                whole = np.uint64(np.rint(scaled))
                if whole >= powers[_UNIT + count]:
                    whole, exponent = whole // np.uint64(10), exponent + 1
                for i in range(count - 1, -1, -1):
                    figures[i] = _ZERO + np.uint8(whole % np.uint64(10))
                    whole //= np.uint64(10)
                plain = -4 <= exponent < count
                before_point = exponent + 1 if plain else 1
                while count > max(before_point, 1) and figures[count - 1] == _ZERO:
                    count -= 1
                if before_point <= 0:
                    for i in range(2 - before_point):
                        text[at + i] = _ZERO
                    text[at + 1] = _POINT
                    at += 2 - before_point
                for i in range(count):
                    if i == before_point and i > 0:
                        text[at] = _POINT
                        at += 1
                    text[at] = figures[i]
                    at += 1
                if not plain:
                    text[at], text[at + 1] = _E, _MINUS if exponent < 0 else _PLUS
                    exponent, at = abs(exponent), at + 2
                    if exponent >= 100:
                        text[at] = _ZERO + exponent // 100
                        at += 1
                    text[at], text[at + 1] = _ZERO + exponent // 10 % 10, _ZERO + exponent % 10
                    at += 2
            for _ in range(blanks):
                text[at] = _BLANK
                at += 1
        text[at] = _NEWLINE
        at += 1
    return at
