% Rents in Munich. rent94.raw and munich.bnd come with BayesX, in its folder of examples.
% The two stages of Fahrmeir, Kneib and Lang (2004): the log squared residuals give the weights.
% Expect rents per square metre that fall with the floor space F and rise with the year A.

dataset d
d.infile using c:\data\rent94.raw
map m
m.infile using c:\data\munich.bnd
remlreg r
r.regress R = F(psplinerw2) + A(psplinerw2) + L(spatial,map=m), family=gaussian using d
r.predict using d
d.infile using output/r_prediction.raw
d.generate spread = log((R - mu)^2)
r.regress spread = F(psplinerw2) + A(psplinerw2) + L(spatial,map=m), family=gaussian using d
r.predict using d
d.infile using output/r_prediction.raw
d.generate w = exp(-linpred)

bayesreg b
delimiter = ;
b.regress R = F(psplinerw2) + A(psplinerw2) + F*A(pspline2dimrw1,nrknots=10) + L(spatial,map=m)
  weight w, family=gaussian iterations=5000 burnin=1000 step=2 setseed=1 using d;
delimiter = return;
b.plot, outfile=output/rents_effects.png replace
