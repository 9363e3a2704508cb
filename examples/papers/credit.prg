% Credit scoring. credit.raw comes with BayesX, in its folder of examples.
% Expect a risk that rises with the duration, and is higher for small and for large amounts.

dataset d
d.infile using c:\data\credit.raw
bayesreg b
delimiter = ;
b.regress y = account(factor,reference=3,coding=effect) + payment + intuse + marstat
  + duration(psplinerw2) + amount(psplinerw2),
  family=binomial iterations=5000 burnin=1000 step=2 setseed=1 using d;
delimiter = return;
b.plot, outfile=output/credit_effects.png replace
