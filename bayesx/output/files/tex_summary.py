"""`_model_summary.tex`. R2BayesX finds its figures by these labels, and by counting lines."""

import re
from collections.abc import Iterator

from bayesx.output.results import Results
from bayesx.output.text.summary import summary_text
from bayesx.posterior.fit import FittedModel

_WORDS = {"\\": r"\textbackslash{}", "^": r"\textasciicircum{}", "~": r"\textasciitilde{}"}
_WORDS |= {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}"}
_OBJECTS = {"mcmc": "BAYESREG", "reml": "remlreg", "stepwise": "STEPWISEREG"}


def escaped(text: str) -> str:
    text = re.sub(r"[\\^~<>|&%$#_{}]", lambda c: _WORDS.get(c[0], "\\" + c[0]), text)
    return re.sub(r"[^\x00-\x7f\u00c0-\u00ff]", lambda c: f"(U+{ord(c[0]):04X})", text)


def _figures(results: Results) -> Iterator[str]:
    model = results.model
    yield rf"Number of observations: \= {len(model.response)}"
    yield rf"Response Variable: \> {escaped(model.response_name)}"
    yield rf"Family: \> {escaped(model.family.name)}"
    if run := results.fit.run:
        if prediction := results.prediction:
            yield rf"pD \> {prediction.effective_parameters:.8g}"
            yield rf"DIC \> {prediction.dic:.10g}"
        if results.fit.integration:
            yield rf"Draws from Laplace approximations: \> {run.iterations}"
            return
        yield rf"Number of Iterations: \> {run.iterations}"
        yield rf"Burn in: \> {run.burnin}"
        yield rf"Thinning Parameter: \> {run.step}"


def _final_model(fit: FittedModel) -> Iterator[str]:
    """The criterion is eight lines below the first heading, and `\\newpage ` ends the part."""
    if fit.search is None:
        return
    terms, properties = [r"\gamma_0"], []
    for term in fit.search.terms:
        form = term.chosen
        if form.code > 0:
            name = escaped(",".join(term.variables))
            terms.append(f"f_{{{name}}}({name})")
            figures = rf"\lambda = {form.code:.6g} \;\hat{{=}}\; \mbox{{df}} = {form.edf:.6g} "
            properties += [rf"${terms[-1]}$\\", rf"${figures}$\\"]
        elif form.code:
            terms.append(escaped(term.text))
    criterion = f"{escaped(fit.options['criterion'])} = {fit.search.value:.8g}"
    yield from [r"\subsection*{Final Predictor:}", "", "", r"\begin{tabular}{ccp{12cm}}"]
    yield from [rf"$\eta$ & $=$ & ${' + '.join(terms)}$", r"\end{tabular}", "", r"\noindent"]
    yield from [criterion, r"\subsection*{Final Properties:}", r"\noindent", *properties]
    yield r"\newpage "


def tex_summary(results: Results, name: str) -> str:
    """`name` is that of the regression object."""
    fit, printed = results.fit, summary_text(results)
    table = (
        r"\mbox{}" + escaped(line).replace(" ", "~").replace("~+~", " +~") + r"\\"
        for line in printed.strip().split("\n")
    )
    return "\n".join(
        [
            r"\documentclass[a4paper]{article}",
            r"\usepackage[T1]{fontenc}",
            r"\usepackage[margin=2cm]{geometry}",
            r"\begin{document}",
            rf"\section*{{{_OBJECTS[fit.engine]} object {escaped(name)}}}",
            r"\begin{tabbing}",
            "\\\\\n".join(_figures(results)),
            r"\end{tabbing}",
            r"\begin{flushleft}\ttfamily\scriptsize",
            escaped(" ".join(fit.statement.split())) + r"\\[1em]",
            *table,
            r"\end{flushleft}",
            *(fit.legacy.tex if fit.legacy else _final_model(fit)),
            r"\end{document}",
            "",
        ]
    )
