"""A fit as BayesX presents it: its terms' numbers, the stems of its files, and its columns."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cached_property
from typing import ClassVar, NamedTuple

from bayesx.base.arrays import Floats
from bayesx.base.errors import BayesXError, Word, listing, suggestion
from bayesx.base.frozen import frozen
from bayesx.language.original import file_tag, place_of
from bayesx.model.model import Model
from bayesx.model.priors.hyperprior import Hyperparameter
from bayesx.model.priors.local import Student
from bayesx.output.criteria import deviance_constant, has_full_densities
from bayesx.posterior.effects import Effect
from bayesx.posterior.fit import FittedModel
from bayesx.posterior.groups import plain_linear_positions
from bayesx.posterior.parts import parts_named
from bayesx.posterior.prediction.fitted_rows import Prediction, predict_fitted
from bayesx.posterior.summaries import Summary

_LINEAR_EFFECTS_PER_FILE = 10
_WITHOUT_EXTRA_ZEROS = ("zip",)
"""The families for which the files' `mu` is the mean of the count part alone."""


class NamedDraws(NamedTuple):
    """The draws that have a sample file together."""

    name: str
    label: str
    draws: Floats
    group: int
    columns: slice
    """`group` and `columns` say where they are among the fit's `groups`."""


def equation_tag(equation: int) -> str:
    """Returns what marks the files of the second and later predictors."""
    return f"_{equation + 1}" if equation else ""


def file_stem(type_name: str, covariates: Sequence[str], multiplier: str, mark: str) -> str:
    stem = "_".join([f"f{mark}", *covariates, file_tag(type_name)])
    return f"{multiplier}_{stem}" if multiplier else stem


def hyperparameter_tag(hyperparameter: Hyperparameter) -> str:
    """Returns what tells a hyperparameter from the term's others. A lone variance needs nothing."""
    if hyperparameter.axis:
        return f"_{hyperparameter.axis}"
    if len(names := hyperparameter.multipliers) == 2:
        return f"_{hyperparameter.name}_{names[0] or 'const'}_{names[1]}"
    if names and names[0]:
        return f"_{names[0]}"
    return (
        "" if hyperparameter.name == "variance" else "_" + re.sub(r"\W", "_", hyperparameter.name)
    )


@frozen(eq=False)
class Results:
    """The conventions of bayesreg and stepwisereg. Get one from `results_of`."""

    fit: FittedModel
    centre: ClassVar[str] = "pmean"
    """The column of the point estimate."""

    @property
    def model(self) -> Model:
        return self.fit.model

    @property
    def family_name(self) -> str:
        """The family as it was named."""
        return self.fit.layout.equations[-1].family if self.fit.layout else self.model.family.name

    @property
    def description(self) -> str:
        return f"{self.family_name} model for {self.model.response_name}"

    # ---- Numbers and names ----

    @cached_property
    def numbers(self) -> dict[Effect, int]:
        """The effects in the order of their numbers.

        Each file of linear effects takes a number too, as does each block of sampled variances.
        """
        numbers, number = {}, 0
        for k in range(len(self.model.predictors)):
            number += len(self.linear_files(k))
            for effect in (each for each in self.fit.effects if each.equation == k):
                numbers[effect] = number
                number += 1
                if effect.hyperparameters and (
                    effect.prior.is_relative or not effect.prior.is_fixed
                ):
                    number += 1
                if isinstance(effect.prior.local, Student):
                    number += 1
        return numbers

    @property
    def effects(self) -> list[Effect]:
        return list(self.numbers)

    def mark(self, equation: int) -> str:
        """Returns what tells the files of one predictor from those of the others."""
        tags = self.model.family.tags
        return tags[equation] if tags else equation_tag(equation)

    def stem(self, effect: Effect) -> str:
        """Returns the name with which an effect's files begin."""
        stem, category = self.whole_stem(effect), effect.multiplier.category
        return f"{stem}_{category.tag}" if category else stem

    def whole_stem(self, effect: Effect) -> str:
        """Returns the stem of what the functions of all categories have together."""
        term, name, category = effect.term, effect.multiplier.name, effect.multiplier.category
        stem = file_stem(term.type, term.covariates, name, self.mark(effect.equation))
        return "_".join(filter(None, [stem, term.tag, category.variable if category else ""]))

    def hyperparameter_stem(self, effect: Effect, hyperparameter: Hyperparameter) -> str:
        is_shared = effect.term.category and len(effect.term.multipliers) > 1
        stem = self.whole_stem(effect) if is_shared else self.stem(effect)
        return stem + hyperparameter_tag(hyperparameter)

    def siblings(self, effect: Effect) -> list[Effect]:
        """Returns the effect, with the functions of the other categories if it is that of one."""
        if effect.multiplier.category is None:
            return [effect]
        return [each for each in self.effects if each.whole == effect.whole]

    @property
    def wholes(self) -> list[Effect]:
        """The effects, with only the first of each set of siblings."""
        return [each for each in self.effects if self.siblings(each)[0] is each]

    def effects_named(self, word: Word) -> list[Effect]:
        """Finds one function by its number or name, or those of all the categories of a term."""
        effects, name = self.effects, word.text
        if name.isdecimal():
            if found := [each for each in effects if self.numbers[each] == int(name)]:
                return found
            raise BayesXError(f"no function has the number {name}", self._choices(), word.span)
        found = [each for each in effects if name in (each.label, each.whole)]
        found = found or [each for each in effects if each.label.partition("(")[0] == name]
        if not found:
            with suppress(BayesXError):
                places = {x[1:4] for x in parts_named(self.model, word) if x.kind != "offset"}
                found = [x for x in effects if (x.equation, x.position, x.block) in places]
                found = [each for each in found if each.equation == found[0].equation]
        if len({each.whole for each in found}) > 1:  # of correlated effects, the first is meant
            found = found[:1] if len({(x.equation, x.position) for x in found}) == 1 else found
        if len({each.whole for each in found}) != 1 or len(found) > len(self.siblings(found[0])):
            remedy = f"Choose from: {listing(each.label for each in found)}."
            if not found:
                remedy = suggestion(name, (each.label for each in effects))
            raise BayesXError(f"unknown or ambiguous effect '{name}'", remedy, word.span)
        return found

    def _choices(self) -> str:
        terms = listing(f"{number} for {effect.label}" for effect, number in self.numbers.items())
        return f"Choose {terms}." if terms else "This model has only linear effects."

    def coefficient_stem(self, effect: Effect) -> str:
        if effect.shrinkage:
            return f"{effect.term.type}_Effects1{self.mark(effect.equation)}"
        return self.stem(effect)

    def linear_files(self, equation: int) -> dict[str, slice]:
        """Returns the stem of each file of linear effects, and its place among the plain ones."""
        count = len(plain_linear_positions(self.model.predictors[equation]))
        starts = enumerate(range(0, count, _LINEAR_EFFECTS_PER_FILE), 1)
        return {
            f"FixedEffects{k}{self.mark(equation)}": slice(start, start + _LINEAR_EFFECTS_PER_FILE)
            for k, start in starts
        }

    def named_draws(self) -> Iterator[NamedDraws]:
        for g, (kind, label, draws, equation, effect) in enumerate(self.fit.groups):
            if equation is None:
                names = {kind: slice(None)}
            elif effect is None:
                names = self.linear_files(equation)
            elif kind == "coefficients":
                names = {self.coefficient_stem(effect): slice(None)}
            else:
                names = {f"{self.stem(effect)}_{kind}": slice(None)}
            for name, columns in names.items():
                yield NamedDraws(name, label, draws[:, columns], g, columns)

    def diagnostics(self, named: NamedDraws) -> Floats:
        return self.fit.diagnostics[named.group][named.columns]

    # ---- Columns ----

    @property
    def bounds(self) -> list[str]:
        """The columns of the intervals, from the lowest up. A mode alone has none."""
        names = self.fit.levels.quantile_names()
        return [*names[:2], *names[3:]] if self.fit.has_intervals else []

    def columns(self, summary: Summary) -> dict[str, Floats]:
        return summary.columns()

    def mu(self, eta: Floats, psi: Floats, w: Floats) -> Floats:
        """Returns what the files call mu, by outcome: the mean, without any base category."""
        family = self.model.family
        if family.name in _WITHOUT_EXTRA_ZEROS and len(family.predicted) == 1:
            return family.predicted[0].link.inverse(eta)
        mean = family.mean(eta, psi, w)
        return mean[:-1] if family.categories else mean

    @property
    def omitted_deviance(self) -> float:
        """What the reported deviance has beyond the family's usual one. mcmcreg's is complete."""
        return deviance_constant(self.fit) if has_full_densities(self.fit) else 0.0

    @cached_property
    def prediction(self) -> Prediction | None:
        """The fitted values and the deviance, if the options ask for them."""
        options = self.fit.options.values
        asked = options.get("predict") or options.get("predictmu")
        return predict_fitted(self.fit.draws, self.mu) if asked else None


class RemlResults(Results):
    """The conventions of remlreg."""

    centre = "pmode"

    @cached_property
    def numbers(self) -> dict[Effect, int]:
        """Effects are numbered from 1, by type. A term's predictors follow each other."""
        first: dict[str, int] = {}
        for i, effect in enumerate(self.fit.effects):
            first.setdefault(effect.term.label, i)

        def order(effect: Effect) -> tuple[int, bool, int]:
            varying = bool(effect.term.multiplier_name)
            return place_of(effect.term.type, varying), varying, first[effect.term.label]

        return {effect: i for i, effect in enumerate(sorted(self.fit.effects, key=order), 1)}

    def mark(self, equation: int) -> str:
        if equation == len(self.model.predictors):
            return ""
        if categories := self.model.family.categories:
            return f"_{categories.levels[equation]:g}"
        return super().mark(equation)

    @property
    def bounds(self) -> list[str]:
        first, second = (name.replace("pcat", "ci") for name in self.fit.levels.category_names)
        return [f"{first}lower", f"{second}lower", f"{second}upper", f"{first}upper"]

    def columns(self, summary: Summary) -> dict[str, Floats]:
        ends = list(zip(self.bounds, summary.quantiles[[0, 1, 3, 4]], strict=True))
        categories = zip(summary.levels.category_names, summary.categories, strict=True)
        return dict(
            [("pmode", summary.mean), *ends[:2], ("std", summary.deviation), *ends[2:], *categories]
        )


def results_of(fit: FittedModel) -> Results:
    return RemlResults(fit) if fit.optimum else Results(fit)
