% Defoliation of beeches. forest.raw and forest.gra are ForestHealth and BeechGra in R2BayesX.
% Expect the classifications of Fahrmeir, Kneib and Lang (2004, Table 3), with and without the field;
% cell 10 is a damaged tree that is predicted to be sound. Then an ordinal model, in which the
% field has a lower DIC than the surface.

dataset d
d.infile using c:\data\forest.raw
map m
m.infile, graph using c:\data\forest.gra
remlreg r
bayesreg b
dataset p
delimiter = ;

% Table 3a, by REML
r.regress damage = year(psplinerw2) + age(psplinerw2) + canopy(psplinerw2) + id(spatial,map=m)
  if year <= 2001, family=binomial using d;
r.predict if year <= 2001 using d;
p.infile using output/r_prediction.raw;
p.generate cell = 10 * damage + (mu > 0.5);
p.tabulate cell;

% Table 3a, by MCMC
b.regress damage = year(psplinerw2) + age(psplinerw2) + canopy(psplinerw2) + id(spatial,map=m)
  if year <= 2001, family=binomial iterations=5000 burnin=1000 step=2 setseed=1 using d;
b.predict if year <= 2001 using d;
p.infile using output/b_prediction.raw;
p.generate cell = 10 * damage + (mu > 0.5);
p.tabulate cell;

% Table 3b, by REML
r.regress damage = year(psplinerw2) + age(psplinerw2) + canopy(psplinerw2)
  if year <= 2001, family=binomial using d;
r.predict if year <= 2001 using d;
p.infile using output/r_prediction.raw;
p.generate cell = 10 * damage + (mu > 0.5);
p.tabulate cell;

% Table 3b, by MCMC
b.regress damage = year(psplinerw2) + age(psplinerw2) + canopy(psplinerw2)
  if year <= 2001, family=binomial iterations=5000 burnin=1000 step=2 setseed=1 using d;
b.predict if year <= 2001 using d;
p.infile using output/b_prediction.raw;
p.generate cell = 10 * damage + (mu > 0.5);
p.tabulate cell;

% Three degrees of defoliation, with an interaction of time and age
b.regress defol = year(psplinerw2) + age(psplinerw2) + year*age(pspline2dimrw1,nrknots=8)
  + canopy(psplinerw2) + id(spatial,map=m),
  family=cumprobit iterations=5000 burnin=1000 step=2 predict setseed=1 using d;
b.regress defol = year(psplinerw2) + age(psplinerw2) + year*age(pspline2dimrw1,nrknots=8)
  + canopy(psplinerw2) + x*y(pspline2dimrw1,nrknots=12),
  family=cumprobit iterations=5000 burnin=1000 step=2 predict setseed=1 using d;
b.plot, outfile=output/forest_effects.png replace;
delimiter = return;
