"""Lip cancer in Scotland (Clayton and Kaldor 1987): relative risks, and where they exceed 1."""

import geopandas as gpd
import pandas as pd

import bayesx

data = pd.read_csv("../shared/data/field/scotland.csv")
maps = {"county.names": gpd.read_file("../shared/data/field/scotland.geojson")}
formula = "cases ~ AFF + offset(log(expected)) + bym2(county.names)"
fit = bayesx.fit(formula, data, maps=maps, family="poisson", setseed=1)
fit.plot_risk(exceed=1).savefig("scotland.png")
