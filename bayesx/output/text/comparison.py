"""Small tables of figures that judge fits."""

from bayesx.output.checks import Figures
from bayesx.output.text.tables import cell

_HEADS = {
    "waic": "WAIC",
    "aic": "AIC",
    "bic": "BIC",
    "dic": "DIC",
    "pd": "pD",
    "se_difference": "se",
    "largest_k": "largest k",
    "rhat": "R-hat",
    "ess_bulk": "bulk ESS",
    "ess_tail": "tail ESS",
    "mcse": "MCSE/sd",
    "pqu2p5": "2.5%",
    "pmed": "50%",
    "pqu97p5": "97.5%",
    "p_above": "replicates above",
}
_FORMS = {
    ".0f": ("ess_bulk", "ess_tail"),
    ".1f": ("elpd_loo", "se", "p_loo", "waic", "difference", "se_difference"),
    ".2f": ("largest_k", "p_above"),
    ".3f": ("rhat", "mcse"),
}
_CRITERIA = ("df", "aic", "bic", "dic", "pd")


def _cell(name: str, value: float) -> str:
    form = ".1f" if name in _CRITERIA else next((k for k, v in _FORMS.items() if name in v), "")
    return format(value, form) if form else cell(float(value), 4)


def figure_rows(figures: Figures, corner: str = "") -> list[list[str]]:
    """Returns the heads and then the rows, as texts."""
    heads = [_HEADS.get(name, name) for name in next(iter(figures.values()))]
    rows = ([label, *(_cell(*pair) for pair in row.items())] for label, row in figures.items())
    return [[corner, *heads], *rows]
