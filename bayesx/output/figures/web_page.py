"""A fit as one HTML page that needs no other file. Whatever users have named is escaped."""

import base64
import io
import platform
from collections.abc import Iterator
from html import escape
from importlib.metadata import version

import numpy as np
from matplotlib.figure import Figure

from bayesx import __version__
from bayesx.base.notes import Caution
from bayesx.output.figures.overview import (
    plain_canvas,
    replicate_figure,
    residual_figure,
    term_figure,
)
from bayesx.output.plots.chains import trace_pages
from bayesx.output.results import Results
from bayesx.output.text.summary import summary_text
from bayesx.posterior.checks.warnings import fit_warnings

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
    """Draws the chains of each term's worst parameter."""
    run, paths = results.fit.run, {}
    assert run is not None
    for named in results.named_draws():
        sizes = results.diagnostics(named)[:, 1]
        if named.label and not np.isnan(sizes).all():
            paths[named.label] = named.draws[:, np.nanargmin(sizes)].reshape(run.chains, -1).T
    length = results.fit.draws.size // run.chains
    return trace_pages(plain_canvas(fontsize=9), np.arange(1.0, length + 1), paths)


def web_page(results: Results, title: str | None) -> str:
    fit, model, canvas = results.fit, results.model, plain_canvas()
    title = escape(title or f"{model.response_name}: a {model.family.name} model")
    parts = [f'<h1>{title}</h1><pre class="model">{escape(fit.statement)}</pre>']
    doubts = fit_warnings(fit, fit.options) if fit.run else []  # early stored fits have no notes
    for note in dict.fromkeys([*fit.notes, *doubts]):
        kind = "warning" if isinstance(note, Caution) else "note"
        parts.append(f'<p class="{kind}">{escape(note)}</p>')
    printed = escape(summary_text(results).strip())
    parts.append(f"<h2>Estimates and diagnostics</h2><pre>{printed}</pre>")
    with canvas.style():
        if effects := [_picture(term_figure(canvas, results, e), e.whole) for e in results.wholes]:
            parts.append(f'<h2>Effects</h2><div class="effects">{"".join(effects)}</div>')
        parts += ["<h2>Checks</h2>", _picture(residual_figure(canvas, results, 0), "Residuals")]
        if not model.follow_up:
            parts.append(_picture(replicate_figure(canvas, results, 0), "Replicated responses"))
        if fit.run and not fit.integration:
            parts += [
                "<h2>Traces</h2>",
                *(
                    _picture(page, "The slowest parameter of each term")
                    for page in _traces(results)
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
