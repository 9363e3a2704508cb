"""Respiratory admissions in Glasgow (CARBayesdata): relative risks by zone and year."""

import pandas as pd

import bayesx

data = pd.read_csv("../shared/data/field/glasgow.csv")
maps = {"IZ": "../shared/data/field/glasgow.geojson"}
field = "spacetime(year, IZ, time=ar1, space=leroux)"
formula = f"observed ~ jsa + price + pm10 + offset(log(expected)) + {field}"
fit = bayesx.fit(formula, data, maps=maps, family="poisson", method="laplace", setseed=1)
fit.plot_risk().savefig("glasgow.png")
