"""The methods that draw one term of a fit."""

from bayesx.base.errors import BayesXError
from bayesx.objects.base import Request, method
from bayesx.objects.plotting import deliver
from bayesx.objects.regressions.regression import Regression
from bayesx.output.figures.effect_maps import EffectMap, regions_for
from bayesx.output.figures.effects import effect_figure, perspective_figure
from bayesx.output.plots import options as plot_options
from bayesx.output.results import Results
from bayesx.posterior.effects import Effect

_DOMAINS = {
    "plotnonp": ("line", "groups", "plane", "sites", "series", "spacetime", "coefficients"),
    "drawmap": ("regions", "groups", "spacetime"),
    "plotsurf": ("plane", "sites"),
}
"""What each method can draw."""


def _stem(results: Results, effect: Effect, request: Request) -> str:
    return results.whole_stem(effect) if request.options["together"] else results.stem(effect)


class PlottedRegression(Regression):
    def _effect(self, request: Request) -> Effect:
        """A name that stands for the functions of several categories has them drawn together."""
        word = request.call.arguments[0]
        found, *siblings = self.fitted(request).effects_named(word)
        if siblings and "together" in request.options.values:
            request.options.values["together"] = True
        elif siblings:
            remedy = f"Name one of them, such as {found.label}."
            raise BayesXError(f"{word.text} has several functions", remedy, word.span)
        if found.term.domain not in _DOMAINS[name := request.call.method.text]:
            able = next(
                other for other, domains in _DOMAINS.items() if found.term.domain in domains
            )
            remedy = f"Use {self.name}.{able} {word.text}."
            raise BayesXError(f"{name} cannot draw {found.term.label}", remedy, word.span)
        return found

    @method("TERM [, options]", arguments=(1, 1), options=plot_options.EFFECT)
    def plotnonp(self, request: Request) -> None:
        """Draws a term, by its number or name: a curve with its bands, a heat map, or intervals."""
        effect, results = self._effect(request), self.fitted(request)
        every = "simultaneous", "derivative", "marginal", "ratio", "response"
        kinds = (kind for kind in every if request.options[kind])
        stem = self.files.path("_".join([_stem(results, effect, request), *kinds]))
        deliver(request, lambda on: [effect_figure(on, results, effect)], stem)

    @method("TERM [, options]", arguments=(1, 1), options=plot_options.SURFACE)
    def plotsurf(self, request: Request) -> None:
        """Draws a surface in perspective."""
        effect, results = self._effect(request), self.fitted(request)
        stem = self.files.path(f"{results.stem(effect)}_surface")
        deliver(request, lambda on: [perspective_figure(on, results, effect)], stem)

    @method("TERM [, options]", arguments=(1, 1), options=plot_options.EFFECT_MAP)
    def drawmap(self, request: Request) -> None:
        """Draws a spatial effect, or a random effect on the regions of one."""
        effect, results = self._effect(request), self.fitted(request)
        if (regions := regions_for(results, effect)) is None:
            word = request.call.arguments[0]
            remedy = f"Use {self.name}.plotnonp {word.text}, or a graph object's drawmap."
            raise BayesXError(f"{effect.term.label} has no map", remedy, word.span)
        drawn, stem = (
            EffectMap(results, effect, regions, request.options),
            _stem(results, effect, request),
        )
        if effect.term.domain in ("groups", "spacetime"):
            stem += "_map"
        deliver(
            request, lambda on: [drawn.figure(on)], self.files.path("_".join([stem, *drawn.marks]))
        )
