% Sales of an orange juice against its own and its rivals' prices: the six models of Brezger (2004,
% Table 3.2), on 89 weeks, each judged by nine-fold cross-validation. It takes some minutes.
% Expect the largest squared errors from the two models without constraints.

dataset d
d.infile using data/juice.raw
d.drop if week > 128
d.generate logsales = log(sales)
bayesreg b
delimiter = ;

% lognormal: monotone, first-order walks
b.regress logsales = deal + feat + week(psplinerw2,nrknots=40) + store(random)
  + price(psplinerw1,monotone=decreasing) + premium(psplinerw1,monotone=increasing)
  + national(psplinerw1,monotone=increasing) + dominicks(psplinerw1,monotone=increasing),
  family=lognormal iterations=2400 burnin=400 step=2 setseed=1 using d;
b.crossvalidate, folds=9;

% lognormal: monotone, second-order walks
b.regress logsales = deal + feat + week(psplinerw2,nrknots=40) + store(random)
  + price(psplinerw2,monotone=decreasing) + premium(psplinerw2,monotone=increasing)
  + national(psplinerw2,monotone=increasing) + dominicks(psplinerw2,monotone=increasing),
  family=lognormal iterations=2400 burnin=400 step=2 setseed=1 using d;
b.crossvalidate, folds=9;

% lognormal: free
b.regress logsales = deal + feat + week(psplinerw2,nrknots=40) + store(random)
  + price(psplinerw2) + premium(psplinerw2)
  + national(psplinerw2) + dominicks(psplinerw2),
  family=lognormal iterations=2400 burnin=400 step=2 setseed=1 using d;
b.crossvalidate, folds=9;

% gamma: monotone, first-order walks
b.regress sales = deal + feat + week(psplinerw2,nrknots=40) + store(random)
  + price(psplinerw1,monotone=decreasing) + premium(psplinerw1,monotone=increasing)
  + national(psplinerw1,monotone=increasing) + dominicks(psplinerw1,monotone=increasing),
  family=gamma iterations=2400 burnin=400 step=2 setseed=1 using d;
b.crossvalidate, folds=9;

% gamma: monotone, second-order walks
b.regress sales = deal + feat + week(psplinerw2,nrknots=40) + store(random)
  + price(psplinerw2,monotone=decreasing) + premium(psplinerw2,monotone=increasing)
  + national(psplinerw2,monotone=increasing) + dominicks(psplinerw2,monotone=increasing),
  family=gamma iterations=2400 burnin=400 step=2 setseed=1 using d;
b.crossvalidate, folds=9;
b.plot, outfile=output/juice_effects.png replace;

% gamma: free
b.regress sales = deal + feat + week(psplinerw2,nrknots=40) + store(random)
  + price(psplinerw2) + premium(psplinerw2)
  + national(psplinerw2) + dominicks(psplinerw2),
  family=gamma iterations=2400 burnin=400 step=2 setseed=1 using d;
b.crossvalidate, folds=9;
delimiter = return;
