% Sales of an orange juice against its own and its rivals' prices, after Brezger (2004, chapter 3).
% Expect a far smaller squared error under the constraints, in nine-fold cross-validation.
% The chains are short, as there are twenty of them, and a WARNING says so.

dataset d
d.infile using data/juice.raw
d.drop if week > 75
bayesreg free
bayesreg shaped
delimiter = ;
free.regress sales = deal + feat + store(random) + price(psplinerw2) + premium(psplinerw2)
                   + national(psplinerw2) + dominicks(psplinerw2),
             family=gamma iterations=1300 burnin=300 step=1 setseed=1 using d;
shaped.regress sales = deal + feat + store(random) + price(psplinerw2, monotone=decreasing)
                     + premium(psplinerw2, monotone=increasing)
                     + national(psplinerw2, monotone=increasing)
                     + dominicks(psplinerw2, monotone=increasing),
               family=gamma iterations=1300 burnin=300 step=1 setseed=1 using d;
delimiter = return;
free.crossvalidate, folds=9
shaped.crossvalidate, folds=9
shaped.plot, outfile=output/juice_effects.png replace
