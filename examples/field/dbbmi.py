"""Body mass index of Dutch boys (gamlss.data): centiles by the method of Cole and Green."""

import pandas as pd

import bayesx

data = pd.read_csv("../shared/data/field/dbbmi.csv")
formulas = ["bmi ~ s(sqrt(age))", "sigma ~ s(sqrt(age))", "nu ~ s(sqrt(age))"]
fit = bayesx.fit(formulas, data, family="BCCG", method="reml")
fit.plot_centiles().savefig("dbbmi.png")
