"""Respiratory admissions in Glasgow (CARBayesdata): relative risks by zone and year."""

import geopandas as gpd
import pandas as pd

import bayesx

data = pd.read_csv("../shared/data/field/glasgow.csv")
maps = {"IZ": gpd.read_file("../shared/data/field/glasgow.geojson")}
formula = "observed ~ jsa + price + pm10 + offset(log(expected)) + spacetime(year, IZ, "
fit = bayesx.fit(formula + "time=ar1, space=leroux)", data, maps=maps, family="poisson")
fit.plot_risk().savefig("glasgow.png")
