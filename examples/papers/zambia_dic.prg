% Undernutrition in Zambia. zambia.raw and zambia.bnd come with BayesX, in its folder of examples.
% The twelve models of Brezger (2004, Table 4.4). Expect the lowest DIC for models 7 and 10.

dataset d
d.infile using c:\data\zambia.raw
map m
m.infile using c:\data\zambia.bnd
d.generate bmi2 = bmi^2
d.generate agc2 = agc^2
d.generate agc3 = agc^3
bayesreg b
delimiter = ;

% Model 1
b.regress hazstd = bmi(psplinerw2) + agc(psplinerw2)
  + rcw + edu1 + edu2 + tpr + sex + district(spatial,map=m) + district(random),
  family=gaussian iterations=4500 burnin=500 step=2 predict setseed=1 using d;

% Model 2
b.regress hazstd = bmi(psplinerw2) + agc + agc2
  + rcw + edu1 + edu2 + tpr + sex + district(spatial,map=m) + district(random),
  family=gaussian iterations=4500 burnin=500 step=2 predict setseed=1 using d;

% Model 3
b.regress hazstd = bmi(psplinerw2) + agc + agc2 + agc3
  + rcw + edu1 + edu2 + tpr + sex + district(spatial,map=m) + district(random),
  family=gaussian iterations=4500 burnin=500 step=2 predict setseed=1 using d;

% Model 4
b.regress hazstd = agc(psplinerw2)
  + rcw + edu1 + edu2 + tpr + sex + district(spatial,map=m) + district(random),
  family=gaussian iterations=4500 burnin=500 step=2 predict setseed=1 using d;

% Model 5
b.regress hazstd = agc + agc2
  + rcw + edu1 + edu2 + tpr + sex + district(spatial,map=m) + district(random),
  family=gaussian iterations=4500 burnin=500 step=2 predict setseed=1 using d;

% Model 6
b.regress hazstd = agc + agc2 + agc3
  + rcw + edu1 + edu2 + tpr + sex + district(spatial,map=m) + district(random),
  family=gaussian iterations=4500 burnin=500 step=2 predict setseed=1 using d;

% Model 7
b.regress hazstd = bmi + agc(psplinerw2)
  + rcw + edu1 + edu2 + tpr + sex + district(spatial,map=m) + district(random),
  family=gaussian iterations=4500 burnin=500 step=2 predict setseed=1 using d;

% Model 8
b.regress hazstd = bmi + agc + agc2
  + rcw + edu1 + edu2 + tpr + sex + district(spatial,map=m) + district(random),
  family=gaussian iterations=4500 burnin=500 step=2 predict setseed=1 using d;

% Model 9
b.regress hazstd = bmi + agc + agc2 + agc3
  + rcw + edu1 + edu2 + tpr + sex + district(spatial,map=m) + district(random),
  family=gaussian iterations=4500 burnin=500 step=2 predict setseed=1 using d;

% Model 10
b.regress hazstd = bmi + bmi2 + agc(psplinerw2)
  + rcw + edu1 + edu2 + tpr + sex + district(spatial,map=m) + district(random),
  family=gaussian iterations=4500 burnin=500 step=2 predict setseed=1 using d;

% Model 11
b.regress hazstd = bmi + bmi2 + agc + agc2
  + rcw + edu1 + edu2 + tpr + sex + district(spatial,map=m) + district(random),
  family=gaussian iterations=4500 burnin=500 step=2 predict setseed=1 using d;

% Model 12
b.regress hazstd = bmi + bmi2 + agc + agc2 + agc3
  + rcw + edu1 + edu2 + tpr + sex + district(spatial,map=m) + district(random),
  family=gaussian iterations=4500 burnin=500 step=2 predict setseed=1 using d;
b.plot, outfile=output/zambia_model12.png replace;
delimiter = return;
