% Undernutrition in Zambia. zambia.raw and zambia.bnd come with BayesX's tutorials.
% The five steps of Brezger (2004, section 5.4), the contour probabilities of Table 4.3, and the
% same model by REML and with selection.
% Expect a steep fall over the first 20 months, a nearly linear effect of the mother's body mass
% index, and more stunting in the north-east.

% 1. The data
dataset d
d.infile using c:\data\zambia.raw

% 2. The districts, and which of them are neighbours
map m
m.infile using c:\data\zambia.bnd

% 3. The model. contourprob asks whether a polynomial would do in place of each spline.
bayesreg b
delimiter = ;
b.regress hazstd = rcw + edu1 + edu2 + tpr + sex
  + bmi(psplinerw2,contourprob=4) + agc(psplinerw2,contourprob=4)
  + district(spatial,map=m) + district(random),
  family=gaussian iterations=12000 burnin=2000 step=10 predict setseed=1 using d;

% 4. The effects
b.plotnonp 1, outfile=output/zambia_bmi.png replace;
b.plotnonp 3, outfile=output/zambia_age.png replace;
b.drawmap 5, color outfile=output/zambia_map.png replace;

% 5. The chain
b.getsample;
b.plotautocor, maxlag=150 outfile=output/zambia_autocor.png replace;

remlreg r;
r.regress hazstd = rcw + edu1 + edu2 + tpr + sex + bmi(psplinerw2) + agc(psplinerw2)
  + district(spatial,map=m) + district(random), family=gaussian using d;
r.plot, outfile=output/zambia_reml.png replace;

stepwisereg s;
s.regress hazstd = rcw + edu(factor,reference=0,coding=effect) + tpr + sex
  + bmi(psplinerw2) + agc(psplinerw2) + district(spatial,map=m) + district(random),
  family=gaussian using d;
s.plot, outfile=output/zambia_selected.png replace;
delimiter = return;
