"""The figures of a report, each with a sentence on what it shows."""

import base64
import io
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from html import escape

import numpy as np
from matplotlib.figure import Figure

from bayesx.base.errors import BayesXError, Word, listing
from bayesx.base.options import Option, Options, resolve
from bayesx.output.figures.centiles import centile_figure
from bayesx.output.figures.overview import (
    plain_canvas,
    replicate_figure,
    residual_figure,
    term_figure,
)
from bayesx.output.figures.predictions import prediction_figure
from bayesx.output.figures.risks import risk_figure
from bayesx.output.figures.survival import survival_figure
from bayesx.output.plots.chains import trace_pages
from bayesx.output.plots.checks import correlogram_plot
from bayesx.output.report.description import response_title
from bayesx.output.report.markup import Markup, element
from bayesx.output.results import Results
from bayesx.posterior.checks.autocorrelation import Correlogram, correlograms
from bayesx.posterior.effects import Effect
from bayesx.posterior.prediction.centiles import CENTILE_OPTIONS, centiles
from bayesx.posterior.prediction.grids import GRID_OPTIONS, prediction_grid
from bayesx.posterior.prediction.profiles import PROFILE_OPTIONS, Profiles
from bayesx.posterior.prediction.risks import RISK_OPTIONS, mapped_term, risks
from bayesx.posterior.prediction.typical import typical_profiles

_DOTS_PER_INCH, _PIXELS_PER_INCH = 130, 90


def picture(figure: Figure, title: str, sentence: str) -> Markup:
    figure.savefig(image := io.BytesIO(), format="png", dpi=_DOTS_PER_INCH)
    source = "data:image/png;base64," + base64.b64encode(image.getvalue()).decode()
    width = round(figure.get_figwidth() * _PIXELS_PER_INCH)
    shown = Markup(f'<img alt="{escape(title)}" width="{width}" src="{source}">')
    return element("figure", shown, element("figcaption", element("strong", title), ". ", sentence))


def _defaults(declared: tuple[Option, ...], **values: object) -> Options:
    options = resolve(declared, (), "report")
    options.values |= {"setseed": 0} | values
    return options


def _reading(results: Results, effect: Effect) -> str:
    term, bands = effect.term, results.fit.has_intervals
    subject = f"The effect of {effect.multiplier.name}" if effect.multiplier.name else "The effect"
    if effect.shrinkage:
        return "The largest of the shrunk effects."
    if term.domain == "groups":
        return f"{subject} of each group, as a departure from the average group."
    if term.regions or term.domain in ("plane", "sites"):
        return f"{subject} on the predictor, beyond the other terms. High values are red."
    spread = ", with pointwise intervals" if bands else ""
    return f"{subject} on the predictor{spread}. The marks below show where the data lie."


def effect_pictures(results: Results) -> Iterator[Markup]:
    for effect in results.wholes:
        figure = term_figure(plain_canvas(), results, effect)
        yield picture(figure, effect.whole, _reading(results, effect))


def _risk_picture(results: Results) -> Iterator[Markup]:
    fit, term = results.fit, mapped_term(results.model)
    family = fit.model.family
    if not (term and term.regions and term.regions.outlines) or family.categories:
        return
    if family.outcomes or family.support.kind == "transitions":
        return
    found = risks(
        fit, None, _defaults(RISK_OPTIONS, exceed=1.0 if fit.has_intervals else None), (), []
    )
    found = found if found.is_ratio else replace(found, exceed=None)
    sentence = f"The {found.meaning}, from all terms and each region's own covariates."
    if found.exceed is not None:
        sentence += " Where the probability is above 0.95, the risk is clearly raised."
    yield picture(risk_figure(plain_canvas(), found), "Total risk", sentence)


def _survival_picture(results: Results) -> Iterator[Markup]:
    rows, held = typical_profiles(results.model)
    profiles = Profiles(results.fit, rows, _defaults(PROFILE_OPTIONS), [])
    what = "Survival" if len(results.model.predictors) == 1 else "The chance of each state"
    others = f", for {listing(f'{k}={v}' for k, v in held.items())}" if held else ""
    figure = survival_figure(plain_canvas(show="auto"), profiles)
    yield picture(figure, "Survival curves", f"{what} over time{others}.")


def _centile_picture(results: Results) -> Iterator[Markup]:
    found = centiles(results.fit, None, None, _defaults(CENTILE_OPTIONS), [])
    sentence = f"Each curve has the stated share of {response_title(results.fit)} below it."
    yield picture(centile_figure(plain_canvas(), found), "Centiles", sentence)


def _prediction_picture(results: Results) -> Iterator[Markup]:
    grid = prediction_grid(results.fit, (), None, _defaults(GRID_OPTIONS), (), [])
    sentence = "The expected response with its uncertainty, for typical values of all else."
    if grid.without:
        sentence += " It is that of an average group; single groups and rows spread more widely."
    yield picture(prediction_figure(plain_canvas(), grid), "Prediction", sentence)


def result_pictures(results: Results) -> Iterator[Markup]:
    """Yields what the model is usually fitted for. What needs a choice is left out."""
    model = results.model
    with suppress(BayesXError):
        yield from _risk_picture(results)
    has_shape = len(model.family.tags or ()) > max(len(model.family.outcomes), 1)
    with suppress(BayesXError):
        if model.follow_up:
            yield from _survival_picture(results)
        elif has_shape and not model.family.is_working:
            yield from _centile_picture(results)
        elif not mapped_term(model):
            yield from _prediction_picture(results)


def residual_picture(results: Results) -> Markup:
    sentence = (
        "Each response is set against a prediction made without it. If the model holds, the left "
        "panel is a level band and the right one follows the line."
    )
    return picture(residual_figure(plain_canvas(), results, 0), "Residuals", sentence)


def replicate_picture(results: Results) -> Markup:
    sentence = "Responses simulated from the fit are pale. The data, dark, should look like them."
    return picture(replicate_figure(plain_canvas(), results, 0), "Replicated responses", sentence)


def _verdict(found: Correlogram) -> str:
    pairs = "Successive residuals" if found.is_temporal else "The nearest residuals"
    first = f"{pairs} have a correlation of {found.correlations[0]:.2f}"
    if not found.is_suspect:
        return f"{first}: no sign that the model has missed a dependence here."
    remedy = "an ar1 term" if found.is_temporal else "a finer spatial term"
    return f"{first}, more than chance explains. Intervals may be too narrow; try {remedy}."


def correlation_pictures(results: Results, time: Word | None) -> Iterator[Markup]:
    rng, model = np.random.default_rng(0), results.model
    if time:
        model.table.numbers(time)
    for found in correlograms(results.fit.sample(rng), rng, time.text if time else ""):
        title = f"Residual autocorrelation in {'time' if found.is_temporal else 'space'}"
        figure = correlogram_plot(plain_canvas(), found)
        yield picture(figure, f"{title} ({found.subject})", _verdict(found))


def trace_pictures(results: Results) -> Iterator[Markup]:
    """Draws the chains of each term's worst parameter."""
    run, paths = results.fit.run, {}
    assert run is not None
    for named in results.named_draws():
        sizes = results.diagnostics(named)[:, 1]
        if named.label and not np.isnan(sizes).all():
            paths[named.label] = named.draws[:, np.nanargmin(sizes)].reshape(run.chains, -1).T
    length = results.fit.draws.size // run.chains
    sentence = "The slowest parameter of each term. Chains that mix overlap, and show no trend."
    for page in trace_pages(plain_canvas(fontsize=9), np.arange(1.0, length + 1), paths):
        yield picture(page, "Traces", sentence)
