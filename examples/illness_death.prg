% Monoclonal gammopathy (state 1), progression to cancer (2) and death (3), by REML.
% Expect few in state 2 at any time, since death follows it soon.

dataset d
d.infile using data/mgus.raw
remlreg r
r.outfile = output/mgus
delimiter = ;
r.mregress t12 = end(baseline) + male + hgb
         : t13 = end(baseline) + male + age(psplinerw2)
         : t23 = end(baseline) + male,
           family=multistate lefttrunc=beg state=st using d;
delimiter = return;

dataset p
p.set obs = 2
p.generate age = 40 + 20 * _n
p.generate male = 1
p.generate hgb = 13.5
r.plotsurvival, until=25 outfile=output/mgus_states.png replace using p
