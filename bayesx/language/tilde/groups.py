"""Group terms as lme4 writes them: (1 | g), (x | g), (x || g), (1 | a/b) and (1 | a:b)."""

from collections.abc import Iterator

from bayesx.base.errors import BayesXError, Span, Word
from bayesx.base.options import Setting
from bayesx.data.expressions import Variable
from bayesx.language.tilde.algebra import Interaction, expanded
from bayesx.language.tilde.arithmetic import combination, joined, variable_for
from bayesx.language.tilde.linear import LinearTerms, without_factor
from bayesx.language.tilde.syntax import Infix, Node
from bayesx.language.tilde.variables import FormulaVariables
from bayesx.model.formula import TermSpec


def group_terms(bar: Infix, variables: FormulaVariables) -> Iterator[TermSpec]:
    if len(bar.operands) > 2:
        cause = "effects cannot be correlated across formulas or terms"
        raise BayesXError(cause, "Write (1 | group) in each of them.", bar.span)
    effects, grouping = bar.operands
    intercept, slopes = _effects(effects, variables)
    if not (groups := expanded(grouping).terms):
        raise BayesXError("the group term has no group", "Write (1 | group).", grouping.span)
    every: list[Word | None] = [None, *slopes] if intercept else [*slopes]
    for term in groups:
        for together in [every] if bar.operator == "|" else [[each] for each in every]:
            yield random_effect(together, *_grouping(term, variables), bar.span)


def _effects(node: Node, variables: FormulaVariables) -> tuple[bool, list[Word]]:
    """Returns whether the groups have intercepts, and a variable for each of their slopes."""
    found, slopes = expanded(node), []
    linear = LinearTerms(variables, found.has_intercept)
    for piece in (piece for term in found.terms for piece in linear.pieces(term)):
        for first, *others in linear.columns(piece, node.span):
            for word in others:
                product = joined(Variable(first), "*", Variable(word))
                first = variables.computed(product, f"{first.text} {word.text}", node.span)
            slopes.append(first)
    if not (slopes or found.has_intercept):
        raise BayesXError("the group term has no effect", "Write (1 | group).", node.span)
    return found.has_intercept, slopes


def _grouping(term: Interaction, variables: FormulaVariables) -> tuple[Word, Word | None]:
    """Returns the innermost group, and the variable in whose categories it is nested."""
    *outer, inner = (variable_for(without_factor(node), variables) for node in term)
    if not outer:
        return inner, None
    written = " ".join(word.text for word in outer)
    return inner, variables.computed(combination(*map(Variable, outer)), written, outer[0].span)


def random_effect(
    effects: list[Word | None], group: Word, outer: Word | None, span: Span
) -> TermSpec:
    """Returns the term of correlated effects. None stands for the intercept.

    As in lme4, a slope has a fixed part only if the formula says so.
    """
    (first, *others), settings = effects, []
    if others:
        names = " ".join(word.text for word in others if word)
        settings.append(Setting(Word("slopes", span), Word(names, span)))
    if outer:
        settings.append(Setting(Word("by", span), outer))
    if first or others:
        settings.append(Setting(Word("nofixed", span)))
    return TermSpec((first, group) if first else (group,), Word("random", span), (*settings,), span)
