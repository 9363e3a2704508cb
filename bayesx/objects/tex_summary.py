"""`_model_summary.tex`. R2BayesX reads the method, the family and the rows from its lines."""

import re

from bayesx.results.report import Report

_WORDS = {"\\": r"\textbackslash{}", "^": r"\textasciicircum{}", "~": r"\textasciitilde{}"}
_WORDS |= {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}"}
_OBJECTS = {"bayesreg": "BAYESREG", "remlreg": "remlreg", "stepwisereg": "STEPWISEREG"}


def escaped(text: str) -> str:
    text = re.sub(r"[\\^~<>|&%$#_{}]", lambda c: _WORDS.get(c[0], "\\" + c[0]), text)
    return re.sub(r"[^\x00-\x7f\u00c0-\u00ff]", lambda c: f"(U+{ord(c[0]):04X})", text)


def tex_summary(kind: str, name: str, results: Report, statement: str, printed: str) -> str:
    model = results.model
    table = (
        r"\mbox{}" + escaped(line).replace(" ", "~") + r"\\" for line in printed.strip().split("\n")
    )
    return "\n".join(
        [
            r"\documentclass[a4paper]{article}",
            r"\usepackage[T1]{fontenc}",
            r"\usepackage[margin=2cm]{geometry}",
            r"\begin{document}",
            rf"\section*{{{_OBJECTS[kind]} object {escaped(name)}}}",
            r"\begin{tabbing}",
            rf"Number of observations: \= {len(model.response)}\\",
            rf"Response Variable: \> {escaped(model.response_name)}\\",
            rf"Family: \> {escaped(model.family.name)}\\",
            r"\end{tabbing}",
            r"\begin{flushleft}\ttfamily\scriptsize",
            escaped(" ".join(statement.split())) + r"\\[1em]",
            *table,
            r"\end{flushleft}",
            r"\end{document}",
            "",
        ]
    )
