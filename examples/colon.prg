% Years to death after surgery for colon cancer.
% Expect a hazard ratio near 0.67 for levamisole with fluorouracil, and none for levamisole alone.

dataset d
d.infile using data/colon.raw
bayesreg b
b.outfile = output/colon
delimiter = ;
b.regress delta = time(baseline) + lev + lev5fu + obstruct*time(baseline) + nodes(psplinerw2),
          family=cox iterations=7000 burnin=1000 step=3 predict setseed=1 using d;
delimiter = return;
b.plot, outfile=output/colon_effects.png replace

dataset p
p.set obs = 2
p.generate lev5fu = _n - 1
p.generate lev = 0
p.generate obstruct = 0
p.generate nodes = 3
b.plotsurvival, until=8 outfile=output/colon_survival.png replace using p
