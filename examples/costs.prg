% Yearly costs of patients. The data are simulated here.
% Expect costs that are lowest near 25 and rise ever faster, and a forecast that widens after 2024.

setseed = 1
dataset d
d.set obs = 3000
d.generate age = floor(91 * uniform())
d.generate year = 2005 + floor(20 * uniform())
d.generate cost = gamma(800 * exp(((age - 25) / 50)^2 + 0.03 * (year - 2005)), 2)

bayesreg b
b.outfile = output/costs
delimiter = ;
b.regress cost = age(psplinerw2, marginal, derivative) + year(psplinerw2, gridsize=26, uppergrid=2030),
          family=gamma iterations=4000 burnin=1000 step=3 using d;
delimiter = return;
b.plotnonp 1, marginal outfile=output/costs_age.png replace
b.plotnonp 1, derivative outfile=output/costs_slope.png replace
b.plotnonp 3, outfile=output/costs_forecast.png replace
