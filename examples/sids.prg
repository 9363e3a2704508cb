% Sudden infant deaths in the 100 counties of North Carolina, 1974-78 and 1979-84.
% Expect a risk that rises with the share of non-white births, and a weak spatial pattern.

dataset d
d.infile using data/sids.raw
d.generate logbirths = log(births / 1000)
d.generate share = 100 * nonwhite / births

map m
m.infile using ../maps/north_carolina.bnd

bayesreg b
b.outfile = output/sids
delimiter = ;
b.regress deaths = logbirths(offset) + period + share(psplinerw2)
                 + county(spatial, map=m) + county(random),
          family=poisson iterations=22000 step=10 predict setseed=1 using d;
b.plotnonp 1, xlab="non-white births, %" ylab="log relative risk"
              outfile=output/sids_share.png replace;
b.drawmap 3, title="Spatial effect on the log relative risk"
             outfile=output/sids_map.png replace;
b.plotautocor, maxlag=40 outfile=output/sids_autocor.png replace;
delimiter = return;
