"""marginal=laplace beside mgcv's REML, on real data from R's packages and with the same bases.

python benchmarks/marginal_accuracy.py [NAME ...]

It needs Rscript with mgcv, MASS, survival, lme4 and rpart. For each model it prints the largest
difference of a row's predictor in mgcv's standard errors, and the range of the ratios of the
linear effects' standard errors.
"""

import re
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

import bayesx
from bayesx.posterior.prediction.fitted_rows import predictors_at_mode


class Case(NamedTuple):
    data: str
    """An R expression for a frame."""
    ours: str
    family: str
    theirs: str
    """The arguments of gam. P(x) and G(g) stand for our spline and our random effect."""


CASES = {
    "pbcseq": Case(
        "transform(na.omit(survival::pbcseq[c('id','day','age','hepato')]), years=day/365)",
        "hepato = years + age + id(random)",
        "binomial",
        "hepato ~ years + age + G(id), family=binomial",
    ),
    "kyphosis": Case(
        "transform(rpart::kyphosis, y=as.numeric(Kyphosis=='present'))",
        "y = Number + Age(psplinerw2) + Start(psplinerw2)",
        "binomialprobit",
        "y ~ Number + P(Age) + P(Start), family=binomial('probit')",
    ),
    "bacteria": Case(
        "transform(MASS::bacteria, y=as.numeric(y=='y'), drug=as.numeric(ap=='a'))",
        "y = drug + week + ID(random)",
        "binomialcomploglog",
        "y ~ drug + week + G(ID), family=binomial('cloglog')",
    ),
    "epil": Case(
        "MASS::epil",
        "y = V4 + lbase(psplinerw2) + subject(random)",
        "poisson",
        "y ~ V4 + P(lbase) + G(subject), family=poisson",
    ),
    "grouseticks": Case(
        "transform(lme4::grouseticks, late=as.numeric(YEAR=='97'))",
        "TICKS = late + HEIGHT(psplinerw2) + BROOD(random)",
        "nbinomial",
        "TICKS ~ late + P(HEIGHT) + G(BROOD), family=nb",
    ),
    "quakes": Case(
        "quakes",
        "stations = lat + mag(psplinerw2) + depth(psplinerw2)",
        "nbinomial",
        "stations ~ lat + P(mag) + P(depth), family=nb",
    ),
    "airquality": Case(
        "na.omit(airquality)",
        "Ozone = Month + Temp(psplinerw2) + Wind(psplinerw2)",
        "gamma",
        "Ozone ~ Month + P(Temp) + P(Wind), family=Gamma('log')",
    ),
    "boston": Case(
        "transform(MASS::Boston, y=lstat/100)",
        "y = chas + rm(psplinerw2) + dis(psplinerw2)",
        "beta",
        "y ~ chas + P(rm) + P(dis), family=betar",
    ),
    "mcycle": Case(
        "MASS::mcycle",
        "accel = times(psplinerw2) : sigma = times(psplinerw2)",
        "gaussian",
        "list(accel ~ P(times), ~ P(times)), family=gaulss(b=0)",
    ),
    "GAGurine": Case(
        "transform(MASS::GAGurine, y=log(GAG))",
        "y = Age(psplinerw2) : sigma = Age",
        "gaussian",
        "list(y ~ P(Age), ~ Age), family=gaulss(b=0)",
    ),
    "cars93": Case(
        "MASS::Cars93",
        "Price = Wheelbase + Horsepower(psplinerw2)",
        "student",
        "Price ~ Wheelbase + P(Horsepower), family=scat(min.df=0)",
    ),
    "sleepstudy": Case(
        "lme4::sleepstudy",
        "Reaction = Days + Subject(random)",
        "gaussian",
        "Reaction ~ Days + G(Subject)",
    ),
}
FIT = """suppressMessages(library(mgcv)); d <- read.csv("d.csv"); {factors}
took <- system.time(g <- gam({model}, data=d, method="REML", knots=list({knots})))[["elapsed"]]
p <- predict(g, se.fit=TRUE); write.csv(cbind(p$fit, p$se.fit), "eta.csv", row.names=FALSE)
write.csv(data.frame(se=sqrt(diag(g$Vp)), row.names=names(coef(g))), "se.csv")
write.csv(summary(g)$s.table, "tests.csv")
cat(took)"""


def run_r(script: str, folder: Path) -> str:
    done = subprocess.run(
        ["Rscript", "-"], input=script, cwd=folder, capture_output=True, text=True
    )
    if done.returncode:
        raise SystemExit(done.stderr)
    return done.stdout


def compare(name: str, case: Case, folder: Path) -> None:
    run_r(f'write.csv({case.data}, "d.csv", row.names=FALSE)', folder)
    data, started = pd.read_csv(folder / "d.csv"), time.monotonic()
    options = {"method": "reml", "marginal": "laplace", "bands": "conditional"}
    fit = bayesx.fit(case.ours, data, family=case.family, **options)
    seconds, fitted = time.monotonic() - started, fit._fit
    splines = {t.covariates[0]: t.basis for t in fitted.model.all_terms if t.domain == "line"}
    knots = ", ".join(f"{x}=c({', '.join(map(str, b.knots))})" for x, b in splines.items())
    model = re.sub(r"P\((\w+)\)", r's(\1, bs="ps", k=22)', case.theirs)
    factors = "".join(f"d${g} <- factor(d${g});" for g in re.findall(r"G\((\w+)\)", model))
    model = re.sub(r"G\((\w+)\)", r's(\1, bs="re")', model)
    took = run_r(FIT.format(model=model, knots=knots, factors=factors), folder)
    eta, errors = np.split(pd.read_csv(folder / "eta.csv").to_numpy().T, 2)
    distance = np.abs((predictors_at_mode(fitted.draws) - eta) / errors).max()
    theirs = pd.read_csv(folder / "se.csv", index_col=0)["se"]
    ratios = (fit.summary()["sd"] / theirs).dropna()
    spread = f"{ratios.min():.3f} to {ratios.max():.3f}" if len(ratios) else ""
    times = f"{seconds:5.2f} s, mgcv {float(took):5.2f} s"
    print(f"{name:12} {case.family:19} {distance:.4f} se   {spread:14}   {times}", flush=True)
    if splines:
        tests = pd.read_csv(folder / "tests.csv", index_col=0)["p-value"].head(len(splines))
        ours = fit.tests()["p"].head(len(splines))
        print(" " * 12, "p:", *(f"{a:.2g} ({b:.2g})" for a, b in zip(ours, tests, strict=True)))


if __name__ == "__main__":
    warnings.simplefilter("ignore", bayesx.BayesXWarning)
    for each in sys.argv[1:] or CASES:
        with tempfile.TemporaryDirectory() as place:
            compare(each, CASES[each], Path(place))
