"""Daily temperatures in Cairo (gamair): season and trend, under autocorrelated errors."""

import pandas as pd

import bayesx

data = pd.read_csv("../shared/data/field/cairo.csv")
formula = 'temp ~ s(date, bs="cc", period="year") + s(date) + ar1(date)'
fit = bayesx.fit(formula, data, method="reml")
fit.plot().savefig("cairo.png")
