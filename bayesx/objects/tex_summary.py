"""`_model_summary.tex`. R2BayesX finds its figures by these labels, and by counting lines."""

import re
from collections.abc import Iterable, Iterator

from bayesx.results.report import Report
from bayesx.results.tables import Results
from bayesx.selection.engine import Selection
from bayesx.selection.tables import value_text

_WORDS = {"\\": r"\textbackslash{}", "^": r"\textasciicircum{}", "~": r"\textasciitilde{}"}
_WORDS |= {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}"}
_OBJECTS = {"bayesreg": "BAYESREG", "remlreg": "remlreg", "stepwisereg": "STEPWISEREG"}


def escaped(text: str) -> str:
    text = re.sub(r"[\\^~<>|&%$#_{}]", lambda c: _WORDS.get(c[0], "\\" + c[0]), text)
    return re.sub(r"[^\x00-\x7f\u00c0-\u00ff]", lambda c: f"(U+{ord(c[0]):04X})", text)


def _figures(results: Report) -> Iterator[str]:
    model = results.model
    yield rf"Number of observations: \= {len(model.response)}"
    yield rf"Response Variable: \> {escaped(model.response_name)}"
    yield rf"Family: \> {escaped(model.family.name)}"
    if isinstance(results, Results) and (run := results.fit.run):
        if prediction := results.prediction:
            yield rf"pD \> {prediction.effective_parameters:.8g}"
            yield rf"DIC \> {prediction.dic:.10g}"
        yield rf"Number of Iterations: \> {run.iterations}"
        yield rf"Burn in: \> {run.burnin}"
        yield rf"Thinning Parameter: \> {run.step}"


def final_model(selection: Selection) -> Iterator[str]:
    """The criterion is eight lines below the first heading, and `\\newpage ` ends the part."""
    terms, properties = [r"\gamma_0"], []
    for unit, grid, code in zip(selection.units, selection.grids, selection.choice, strict=True):
        if code > 0:
            name = escaped(",".join(word.text for word in unit.spec.variables))
            terms.append(f"f_{{{name}}}({name})")
            figures = (
                rf"\lambda = {code:.6g} \;\hat{{=}}\; \mbox{{df}} = {grid.freedoms[code]:.6g} "
            )
            properties += [rf"${terms[-1]}$\\", rf"${figures}$\\"]
        elif code:
            terms.append(escaped(unit.text(code)))
    criterion = (
        f"{escaped(selection.options['criterion'])} = {value_text(selection, selection.value)}"
    )
    yield from [r"\subsection*{Final Predictor:}", "", "", r"\begin{tabular}{ccp{12cm}}"]
    yield from [rf"$\eta$ & $=$ & ${' + '.join(terms)}$", r"\end{tabular}", "", r"\noindent"]
    yield from [criterion, r"\subsection*{Final Properties:}", r"\noindent", *properties]
    yield r"\newpage "


def tex_summary(
    kind: str, name: str, results: Report, statement: str, printed: str, ending: Iterable[str]
) -> str:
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
            rf"\section*{{{_OBJECTS[kind]} object {escaped(name)}}}",
            r"\begin{tabbing}",
            "\\\\\n".join(_figures(results)),
            r"\end{tabbing}",
            r"\begin{flushleft}\ttfamily\scriptsize",
            escaped(" ".join(statement.split())) + r"\\[1em]",
            *table,
            r"\end{flushleft}",
            *ending,
            r"\end{document}",
            "",
        ]
    )
