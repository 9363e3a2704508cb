"""A fit as one HTML page that needs no other file. Whatever users have named is escaped."""

import base64
import io
import platform
from collections.abc import Iterator, Sequence
from html import escape
from importlib.metadata import version

import numpy as np
from matplotlib.figure import Figure

from bayesx import __version__
from bayesx.base.notes import Caution
from bayesx.objects import sheets
from bayesx.plots.chains import trace_pages
from bayesx.results.report import Report
from bayesx.results.tables import Results

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1c2430; max-width: 62rem; margin: 2rem auto;
       padding: 0 1rem; background: white }
h1 { font-size: 1.6rem; overflow-wrap: anywhere }
h2 { font-size: 1.15rem; margin-top: 2.2rem; border-bottom: 1px solid #d5dae2 }
pre { font-size: .82rem; background: #f5f7fa; padding: .8rem; overflow-x: auto }
pre.model { white-space: pre-wrap; overflow-wrap: anywhere }
.effects { display: grid; grid-template-columns: repeat(auto-fit, minmax(min(24rem, 100%), 1fr)) }
figure { margin: .6rem } figcaption { font-weight: 600 } img { max-width: 100% }
.warning { border-left: 4px solid #e69f00; padding-left: .8rem }
footer, .note { color: #5a6472 }
"""


def _picture(figure: Figure, caption: str) -> str:
    figure.savefig(image := io.BytesIO(), format="png", dpi=130)
    source = "data:image/png;base64," + base64.b64encode(image.getvalue()).decode()
    caption = escape(caption)
    return (
        f'<figure><figcaption>{caption}</figcaption><img alt="{caption}" src="{source}"></figure>'
    )


def _traces(results: Results) -> Iterator[Figure]:
    """Of each term's worst parameter."""
    assert results.fit.run is not None
    paths = {}
    for name, label, draws in results.fit.samples():
        sizes = results.diagnostics[name][:, 1]
        if label and not np.isnan(sizes).all():
            paths[label] = draws[:, np.nanargmin(sizes)].reshape(results.fit.run.chains, -1).T
    length = results.fit.size // results.fit.run.chains
    return trace_pages(sheets.plain_canvas(fontsize=9), np.arange(1.0, length + 1), paths)


def web_page(
    results: Report, statement: str, printed: str, notes: Sequence[str], title: str | None
) -> str:
    model, canvas = results.model, sheets.plain_canvas()
    title = escape(title or f"{model.response_name}: a {model.family.name} model")
    parts = [f'<h1>{title}</h1><pre class="model">{escape(statement)}</pre>']
    sampled = results if isinstance(results, Results) and results.fit.run else None
    doubts = list(sampled.warnings()) if sampled else []  # early stored fits have no notes
    for note in dict.fromkeys([*notes, *doubts]):
        kind = "warning" if isinstance(note, Caution) or note in doubts else "note"
        parts.append(f'<p class="{kind}">{escape(note)}</p>')
    parts.append(f"<h2>Estimates and diagnostics</h2><pre>{escape(printed.strip())}</pre>")
    with canvas.style():
        if effects := [
            _picture(sheets.term_figure(canvas, results, e), e.label) for e in results.effects
        ]:
            parts.append(f'<h2>Effects</h2><div class="effects">{"".join(effects)}</div>')
        parts += ["<h2>Checks</h2>", _picture(sheets.residuals(canvas, results, 0), "Residuals")]
        if not model.family.timed:
            parts.append(_picture(sheets.replicated(canvas, results, 0), "Replicated responses"))
        if sampled:
            parts += [
                "<h2>Traces</h2>",
                *(
                    _picture(page, "The slowest parameter of each term")
                    for page in _traces(sampled)
                ),
            ]
    versions = ", ".join(f"{name} {version(name)}" for name in ("numpy", "scipy", "numba"))
    versions = f"bayesx {__version__}, Python {platform.python_version()}, {versions}"
    parts.append(f"<footer><p>{versions}</p></footer>")
    policy = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
    return (
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">'
        f'<meta http-equiv="Content-Security-Policy" content="{policy}">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"<title>{title}</title><style>{_STYLE}</style></head>\n<body>{chr(10).join(parts)}</body></html>\n"
    )
