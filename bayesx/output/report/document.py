"""The report: one page that needs no other file, holds no script and loads nothing."""

import platform
from collections.abc import Iterator
from importlib.metadata import version

from bayesx import __version__
from bayesx.base.errors import Word
from bayesx.base.notes import Alarm
from bayesx.output.checks import predictive_check, predictive_fit
from bayesx.output.figures.overview import plain_canvas
from bayesx.output.report import pictures, tables
from bayesx.output.report.description import as_formula, in_words, response_title
from bayesx.output.report.markup import Markup, element, joined, paragraph, table
from bayesx.output.results import Results
from bayesx.output.text.comparison import figure_rows

_STYLE = """
body { font: 16px/1.55 system-ui, sans-serif; color: #1c2430; background: white; max-width: 60rem;
       margin: 2rem auto; padding: 0 1rem; overflow-wrap: anywhere }
h1 { font-size: 1.7rem; line-height: 1.25 }
h2 { font-size: 1.2rem; margin-top: 2.4rem; border-bottom: 1px solid #d5dae2 }
nav a { margin-right: .9rem; color: #0060b0; display: inline-block }
p, li, figcaption { max-width: 46rem }
pre { font-size: .85rem; background: #f5f7fa; padding: .8rem; white-space: pre-wrap }
.math { font: 1.15rem/1.6 Georgia, serif; padding-left: 2.5rem; text-indent: -1.5rem }
.math span { display: inline-block; text-indent: 0 }
.scrolls { overflow-x: auto; margin-bottom: 1.4rem }
table { border-collapse: collapse; font-size: .93rem; border-block: 2px solid #1c2430;
        overflow-wrap: normal }
th, td { padding: .25rem .6rem; text-align: left; vertical-align: top }
thead th { border-bottom: 1px solid #1c2430; vertical-align: bottom }
tbody th { font-weight: normal }
tbody tr:nth-child(even) { background: #f5f7fa }
.figures td, .figures thead th + th { text-align: right; font-variant-numeric: tabular-nums }
.figures td { white-space: nowrap }
.grid { display: grid; gap: 0 1.5rem; align-items: end;
        grid-template-columns: repeat(auto-fit, minmax(min(24rem, 100%), 1fr)) }
figure { margin: 1.2rem 0; break-inside: avoid } img { max-width: 100%; height: auto }
figcaption, .caption, footer { font-size: .9rem; color: #48525f }
figcaption strong { color: #1c2430 } .caption { margin-bottom: .4rem }
.alarm { background: #fff4e0; border-left: 4px solid #e69f00; padding: .5rem .8rem }
.warning { font-weight: 600 }
@media (max-width: 36rem) {
  table { font-size: .76rem } th, td { padding: .2rem .25rem } .figures td { white-space: normal }
  tbody th { overflow-wrap: anywhere; min-width: 4.5rem } .words tbody th { min-width: 1rem }
}
"""
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_MOST_FOR_CRITERIA = 2e8
"""Leave-one-out is left out of the report beyond so many rows times draws."""


def _model(results: Results) -> Iterator[str]:
    fit = results.fit
    yield as_formula(results)
    if fit.formulas:
        yield paragraph("It was written as")
        yield element("pre", "\n".join(fit.formulas))
    yield paragraph("These commands fit it again:" if fit.implied else "It was asked for by")
    yield element("pre", fit.full_statement)


def _grid(figures: Iterator[Markup]) -> list[str]:
    return [element("div", *found, class_="grid")] if (found := list(figures)) else []


def _checks(results: Results, time: Word | None, notes: list[str]) -> Iterator[str]:
    fit, model = results.fit, results.model
    yield pictures.residual_picture(results)
    yield from _grid(pictures.correlation_pictures(results, time))
    if not model.follow_up:
        yield pictures.replicate_picture(results)
        if statistics := predictive_check(fit, 0):
            caption = (
                "A statistic of the data outside the replicates' range is one the model misses."
            )
            yield table(figure_rows(statistics, "replicates"), caption)
    if fit.optimum and not fit.lacks_noise:
        yield tables.criteria_table(fit)
    is_affordable = len(model.response) * fit.draws.size < _MOST_FOR_CRITERIA
    if fit.run and is_affordable and not (fit.is_prior_only or model.family.is_working):
        caption = (
            "Among models of the same responses, a higher elpd_loo, or a lower WAIC or DIC, means "
            "better predictions. All three have the constants of the density."
        )
        figures = predictive_fit(results, "the fit", doubts := list[str]())
        yield table(figure_rows({"with all constants": figures}), caption)
        notes += (doubt.rpartition(" Use ")[0] for doubt in doubts)
    if fit.worst:
        yield tables.mixing_table(fit)
        yield from pictures.trace_pictures(results)


def _sections(results: Results, time: Word | None, notes: list[str]) -> dict[str, list[str]]:
    estimates = tables.linear_tables, tables.variance_table, tables.table_of_tests
    with plain_canvas().style():
        return {
            "Model": list(_model(results)),
            "Priors": [tables.prior_table(results.fit)],
            "Estimates": [each for make in estimates for each in make(results)],
            "Results": list(pictures.result_pictures(results)),
            "Effects": _grid(pictures.effect_pictures(results)),
            "Checks": list(_checks(results, time, notes)),
            "Notes": [tables.note_list(notes)] if notes else [],
        }


def report_page(results: Results, title: str | None, time: Word | None) -> str:
    """`time` is the variable along which the residuals' autocorrelation is taken."""
    title = title or f"{response_title(results.fit)}: {results.family_name} model"
    notes = tables.every_note(results.fit)
    alarms = [
        paragraph(element("strong", "Warning: "), x, kind="alarm")
        for x in notes
        if type(x) is Alarm
    ]
    sections = {name: own for name, own in _sections(results, time, notes).items() if own}
    links = (element("a", name, href=f"#{name.lower()}") for name in sections)
    parts = [element("h1", title), element("nav", *links), in_words(results), *alarms]
    for name, content in sections.items():
        parts.append(element("section", element("h2", name), *content, id=name.lower()))
    versions = ", ".join(f"{name} {version(name)}" for name in ("numpy", "scipy", "numba"))
    versions = f"bayesx {__version__}, Python {platform.python_version()}, {versions}"
    body = joined([*parts, element("footer", paragraph(versions))], "\n")
    return (
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"{element('title', title)}<style>{_STYLE}</style></head>\n<body>{body}</body></html>\n"
    )
