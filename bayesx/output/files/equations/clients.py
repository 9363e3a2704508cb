"""The files of mcmcreg that help other programs: an index, bases in R, and scripts that plot."""

import json
from collections.abc import Iterator
from pathlib import Path

from bayesx.base.arrays import Floats
from bayesx.data.text_format import label_of
from bayesx.language.hregress.layout import WrittenEquation
from bayesx.language.script import LINE_BY_LINE
from bayesx.model.bases.bspline import BSplineBasis
from bayesx.model.terms.term import Term
from bayesx.output.files.equations.names import LINEAR, EquationFiles, Files, part_of
from bayesx.output.files.equations.samples import sampled

_SPLINE = """BayesX.design.matrix <- function(x, ...) {{
  knots <- {knots}
  x <- pmin(pmax(unlist(x), knots[{order}]), rev(knots)[{order}])
  structure(splines::splineDesign(knots, x, {order}), type = "ps")
}}
"""
_TABLE = """BayesX.design.matrix <- function(x, ...) {{
  known <- {known}
  rows <- match(as.character(unlist(x)), as.character(known))
  entries <- cbind({rows}, {columns})
  whole <- replace(matrix(0, length(known), {size}), entries, {entries})
  structure(whole[rows, , drop = FALSE], type = "{kind}")
}}
"""
_KINDS = {"groups": "re", "regions": "mrf"}
_MOST_ENTRIES = 100_000
"""A larger basis is not written as R code."""


def client_files(files: EquationFiles) -> Files:
    curves: list[tuple[Path, str]] = []
    for equation in files.equations:
        for written in equation.terms:
            term, part = files.effect(equation, written).term, part_of(written)
            if basis := _basis_in_r(term):
                yield files.path(equation, part, "_basisR.res"), basis
            if term.domain == "line":
                curves.append((files.path(equation, part, ".res"), written.variables[-1]))
    yield (
        files.common("R2BayesX.txt"),
        _lines(x for each in files.equations[::-1] for x in _index(files, each)),
    )
    bounds = " ".join(files.results.fit.levels.quantile_names()[::4])
    in_r = (f"plotnonp({_quoted(path)}, y = c(3, 5, 6, 8, 9))" for path, _ in curves)
    yield files.common("R.r"), _lines(iter(['library("BayesX")', *in_r]))
    in_stata = (
        f'import delimited {_quoted(path)}, delimiters(" ", collapse) case(preserve) clear\n'
        f"twoway (rarea {bounds} {x}) (line pmean {x})"
        for path, x in curves
    )
    yield files.common("stata.do"), _lines(in_stata)
    yield files.common("samples.prg"), _lines(_trace_script(files))


def _lines(lines: Iterator[str]) -> str:
    return "".join(f"{line}\n" for line in lines)


def _quoted(path: Path) -> str:
    return f'"{path.as_posix()}"'


def _vector(values: Floats) -> str:
    return "c(" + ", ".join(f"{x:.15g}" for x in values.tolist()) + ")"


def _basis_in_r(term: Term) -> str:
    """Returns a function that evaluates a basis of one covariate."""
    if isinstance(term.basis, BSplineBasis):
        return _SPLINE.format(knots=_vector(term.basis.knots), order=term.basis.degree + 1)
    if len(term.covariates) > 1 or (matrix := term.basis(term.points).tocoo()).nnz > _MOST_ENTRIES:
        return ""
    known = _vector(term.points)
    if term.labels:
        texts = (label_of(code, term.labels) for code in term.points)
        known = "c(" + ", ".join(json.dumps(text) for text in texts) + ")"
    return _TABLE.format(
        known=known,
        rows=_vector(matrix.row + 1),
        columns=_vector(matrix.col + 1),
        size=term.size,
        entries=_vector(matrix.data),
        kind=_KINDS.get(term.domain, "userdefined"),
    )


def _index(files: EquationFiles, equation: WrittenEquation) -> Iterator[str]:
    """Yields a line for each term, with the paths of its draws and of its basis."""
    head = f"family={equation.family},hlevel={1 + equation.is_level},equationtype={equation.type}"
    if names := files.linear(equation)[0]:
        path = files.path(equation, LINEAR, "_sample.raw")
        yield f"{head},term={' '.join(names)} ,filetype=linear,pathsamples={path},pathbasis="
    for term in equation.terms:
        draws, basis, variance = (
            files.path(equation, part_of(term), *rest)
            for rest in (["_sample.raw"], ["_basisR.res"], ["_sample.raw", "variance_of_"])
        )
        by = f",by={term.variables[0]}" if term.multiplier else ""
        label = ",".join(term.variables[1:] if by else term.variables) + by
        paths = f"pathsamples={draws},pathbasis={basis},pathvarsample={variance}"
        yield f"{head},term=sx({label}),filetype=nonlinear,{paths}"
    fitted = equation is files.layout.equations[-1] and files.results.prediction is not None
    if fitted or equation.predict == "predictor":
        yield f"predict={files.path(equation, 'predict', '.res')};"
    for name in ("DIC", "WAIC") if fitted else ():
        yield f"{name}={files.path(equation, 'predict', f'_{name}.res')};"


def _trace_script(files: EquationFiles) -> Iterator[str]:
    yield from [
        LINE_BY_LINE,
        "% Draws the traces, once getsample has written them.",
        "dataset _d",
        "graph _g",
    ]
    for each in sampled(files):
        path = each.path(f"_sample{each.second}.raw").absolute()
        yield f"_d.infile using {_quoted(path)}"
        yield f"_g.plotsample, outfile={_quoted(path.with_suffix('.pdf'))} replace using _d"
    yield "drop _d _g"
