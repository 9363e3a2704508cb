% The acceleration of a crash helmet: both its mean and its spread change with time.
dataset d
d.infile using data/mcycle.raw
bayesreg helmet
helmet.mregress accel = times(psplinerw2) : sigma = times(psplinerw2), family=gaussian iterations=22000 step=10 setseed=1 using d
helmet.plot
helmet.centiles times
helmet.plotresiduals

% The upper quartile, without a distribution.
bayesreg quartile
quartile.regress accel = times(psplinerw2), family=quantile quantile=0.75 iterations=22000 step=10 setseed=1 using d
quartile.plotnonp 1, residuals
