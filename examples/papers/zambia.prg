% Undernutrition in Zambia. zambia.raw and zambia.bnd come with BayesX, in its folder of examples.
% The model of Brezger (2004, chapters 4 and 5), by MCMC, by REML and with selection.
% Expect a steep fall over the first 20 months, and contour probabilities near those of Table 4.3.

dataset d
d.infile using c:\data\zambia.raw
map m
m.infile using c:\data\zambia.bnd
bayesreg b
remlreg r
stepwisereg s
delimiter = ;
b.regress hazstd = bmi(psplinerw2,contourprob=4) + agc(psplinerw2,contourprob=4)
  + rcw + edu1 + edu2 + tpr + sex + district(spatial,map=m) + district(random),
  family=gaussian iterations=12000 burnin=2000 step=10 predict setseed=1 using d;
r.regress hazstd = bmi(psplinerw2) + agc(psplinerw2)
  + rcw + edu1 + edu2 + tpr + sex + district(spatial,map=m) + district(random),
  family=gaussian using d;
s.regress hazstd = bmi(psplinerw2) + agc(psplinerw2)
  + rcw + edu1 + edu2 + tpr + sex + district(spatial,map=m) + district(random),
  family=gaussian using d;
delimiter = return;
b.plot, outfile=output/zambia_effects.png replace
