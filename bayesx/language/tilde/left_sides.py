"""The left side of a formula: a response, with any trials, weights or times."""

from dataclasses import dataclass, field

import numpy as np

from bayesx.base.errors import BayesXError, Word
from bayesx.base.options import Setting
from bayesx.data.expressions import Variable
from bayesx.language.tilde.algebra import expanded
from bayesx.language.tilde.arithmetic import arguments_of, joined, named_arguments, variable_for
from bayesx.language.tilde.linear import without_factor
from bayesx.language.tilde.nearest import nearest_function
from bayesx.language.tilde.syntax import Application, Infix, Node, function_of, is_bar
from bayesx.language.tilde.variables import FormulaVariables
from bayesx.model.families import FAMILIES, SYNONYMS


@dataclass
class LeftSide:
    response: Word
    weight: Word | None = None
    time: Word | None = None
    """The time of exit in a hazard model."""
    settings: list[Setting] = field(default_factory=list)


def is_survival(node: Node) -> bool:
    return function_of(node.first if isinstance(node, Infix) else node) == "Surv"


def left_side(node: Node, family: str, variables: FormulaVariables) -> LeftSide:
    known = FAMILIES.get(SYNONYMS.get(family, family))
    has_trials = known is None or known.weights_are == "trials"
    if isinstance(node, Infix) and is_bar(node):
        found = left_side(node.first, family, variables)
        for addition in (x for term in expanded(node.steps[0][1]).terms for x in term):
            _add(found, addition, has_trials, variables)
        return found
    if isinstance(node, Application) and function_of(node) == "Surv":
        return _survival(node, variables)
    if isinstance(node, Application) and function_of(node) == "cbind":
        _require_trials(node, has_trials)
        named_arguments(node)
        successes, failures = arguments_of(node, "cbind(successes, failures)", 2)
        response = variable_for(successes, variables)
        trials = joined(Variable(response), "+", Variable(variable_for(failures, variables)))
        return LeftSide(response, variables.computed(trials, "trials", node.span))
    word = variable_for(without_factor(node), variables)
    if known and has_trials and word.text in variables.table.labels:
        return LeftSide(_second_category(word, variables))
    if known and known.support.kind == "nominal":
        first = Word(variables.label(word, variables.categories(word)[0]), word.span)
        return LeftSide(word, settings=[Setting(Word("reference", word.span), first)])
    if known and known.support.kind != "ordinal" and variables.table.is_text(word.text):
        remedy = "Add family=binomial for two categories, or family=multinomial for more."
        raise BayesXError(f"the response {word.text} holds text", remedy, word.span)
    return LeftSide(word)


def _require_trials(node: Node, has_trials: bool) -> None:
    if not has_trials:
        remedy = "Add family=binomial. Two responses each take a formula of their own."
        raise BayesXError(f"{node.span.text} counts successes among trials", remedy, node.span)


def _add(found: LeftSide, node: Node, has_trials: bool, variables: FormulaVariables) -> None:
    """Takes one of brms's additions to a response."""
    name = function_of(node)
    if not (isinstance(node, Application) and name in ("trials", "weights")):
        remedy = nearest_function(name) or "It takes trials(n) or weights(w)."
        raise BayesXError(f"a response cannot have {node.span.text}", remedy, node.span)
    if found.weight:
        cause = "trials and weights do not go together"
        raise BayesXError(cause, "Multiply successes and trials by the weight.", node.span)
    if name == "trials":
        _require_trials(node, has_trials)
    else:  # brms multiplies each row's log-likelihood
        found.settings.append(Setting(Word("weighttype", node.span), Word("frequency", node.span)))
    named_arguments(node)
    found.weight = variable_for(arguments_of(node, f"{name}(n)", 1)[0], variables)


def _second_category(word: Word, variables: FormulaVariables) -> Word:
    codes = variables.categories(word)
    if len(codes) > 2:
        remedy = f'Compare it, as in {word.text} == "...", or use family=multinomial.'
        raise BayesXError(f"{word.text} has {len(codes)} categories, not two", remedy, word.span)
    failure, success = (variables.label(word, code) for code in codes)
    variables.notes.append(f"the model is for {word.text} = {success}, against {failure}")
    return variables.indicators(word, codes[1:])[0]


def _survival(call: Application, variables: FormulaVariables) -> LeftSide:
    for name, _ in call.named:
        remedy = "Write Surv(time, event) or Surv(start, stop, event); for intervals add leftint=."
        raise BayesXError(f"Surv() takes no argument {name.text}", remedy, name.span)
    nodes = arguments_of(call, "Surv(time, event) or Surv(start, stop, event)", 2, 3)
    *entry, time, event = (variable_for(node, variables) for node in nodes)
    if np.array_equal(np.unique(variables.fitted(event)), [1, 2]):
        variables.notes.append(f"as in R, {event.text} is 2 for an event and 1 for censoring")
        event = variables.computed(joined(Variable(event), "-", 1), "event", event.span)
    return LeftSide(event, None, time, [Setting(Word("begin", x.span), x) for x in entry])
