"""Head acceleration in a crash (Silverman 1985): a smooth mean and a smooth spread."""

import pandas as pd

import bayesx

data = pd.read_csv("examples/data/mcycle.raw", sep=r"\s+")
fit = bayesx.fit(["accel ~ s(times, k=20)", "sigma ~ s(times)"], data, ess=400, setseed=1)
fit.plot_prediction().savefig("mcycle.png")
