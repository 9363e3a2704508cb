"""Reaction times under sleep deprivation (Belenky et al. 2003): a line for each subject."""

import pandas as pd

import bayesx

data = pd.read_csv("../shared/data/field/sleepstudy.csv")
fit = bayesx.fit("Reaction ~ Days + (1 + Days | Subject)", data, setseed=1)
fit.plot_prediction("Days", by="Subject").savefig("sleepstudy.png")
