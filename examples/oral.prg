% Oral cavity cancer in 544 German districts: the model of Besag, York and Mollie.
% Expect a spatial variance near 0.066, far above the unstructured one, near 0.005.

dataset d
d.infile using data/oral.raw
map m
m.infile, graph using ../maps/germany_districts.gra

bayesreg b
b.outfile = output/oral
b.regress cases = logexp(offset) + region(spatial,map=m) + region(random), family=poisson iterations=12000 step=10 predict setseed=1 using d

% A graph has no outlines to draw, so show how far the raw rates were shrunk.
dataset fit
fit.infile using output/oral_predictmean.raw
fit.generate raw = cases / exp(logexp)
fit.generate smoothed = mu / exp(logexp)
graph g
g.plot raw smoothed, connect=p xlab="observed / expected" ylab="relative risk" outfile=output/oral_shrinkage.png replace using fit
