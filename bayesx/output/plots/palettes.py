"""Colour scales. High values are red, unless an option asks for the colours of BayesX."""

from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.colors import ListedColormap

from bayesx.base.arrays import Floats
from bayesx.base.options import Options

_XYZ_TO_RGB = np.array(
    [[3.2406, -1.5372, -0.4986], [-0.9689, 1.8758, 0.0415], [0.0557, -0.2040, 1.0570]]
)
DIVERGING, RISING, SPREAD = "RdBu_r", "YlOrRd", "Purples"


def palette(
    options: Options, low: float, high: float, count: int, diverges: bool = False
) -> ListedColormap:
    """Returns `count` colours for equal steps from low to high.

    They diverge from a neutral 0 if that is in range, or if they are told to.
    """
    if options["grey"]:
        options.forbid(["color", "hcl"], "with grey")
    diverges = (diverges or low < 0 < high) and not options["grey"]
    if options["color"] or options["hcl"]:
        diverges |= 0 in (low, high)
    position = np.linspace(0, 1, count) if count > 1 else np.array([0.5])
    if diverges:
        position = 0.5 + (low + position * (high - low)) / (2 * max(-low, high))
    if options["swapcolors"]:
        position = 1 - position
    if options["grey"]:
        return ListedColormap(np.repeat(position[:, None], 3, axis=1))
    if options["hcl"]:
        return ListedColormap(_hcl(2 * position - 1 if diverges else position - 1))
    of_bayesx, usual = ("RdBu", DIVERGING) if diverges else ("viridis", RISING)
    return ListedColormap(mpl.colormaps[of_bayesx if options["color"] else usual](position))


def around_zero(values: Floats) -> dict[str, Any]:
    """Returns matplotlib's colour arguments, which diverge if the values have both signs."""
    low, high = np.nanmin(values), np.nanmax(values)
    reach = max(-low, high)
    return (
        {"cmap": DIVERGING, "vmin": -reach, "vmax": reach} if low < 0 < high else {"cmap": RISING}
    )


def _hcl(signed: Floats) -> Floats:
    """Runs from red at -1 over grey to green at 1, in polar CIELUV (Zeileis et al. 2009)."""
    luminance, chroma = 92 - 47 * np.abs(signed), 62 * np.abs(signed)
    hue = np.radians(np.where(signed < 0, 10, 130))
    u = chroma * np.cos(hue) / (13 * luminance) + 0.19784
    v = chroma * np.sin(hue) / (13 * luminance) + 0.46834
    y = ((luminance + 16) / 116) ** 3
    xyz = np.column_stack([y * 9 * u / (4 * v), y, y * (12 - 3 * u - 20 * v) / (4 * v)])
    linear = np.clip(xyz @ _XYZ_TO_RGB.T, 0, 1)
    return np.where(linear > 0.0031308, 1.055 * linear ** (1 / 2.4) - 0.055, 12.92 * linear)
