"""Zinc along the Meuse (Burrough and McDonnell 1998): a kriged surface and its uncertainty."""

import pandas as pd

import bayesx

data = pd.read_csv("../shared/data/field/meuse.csv")
grid = pd.read_csv("../shared/data/field/meuse_grid.csv")
formula = "log(zinc) ~ sqrt(dist) + matern(x, y, nu=0.5)"
fit = bayesx.fit(formula, data, method="laplace", setseed=1)
fit.plot_prediction(data=grid).savefig("meuse.png")
