% Kyphosis after spinal surgery, after Biller and Fahrmeir (1996).
% Expect a risk that peaks at about eight years of age, and falls with the first vertebra's number.

dataset d
d.infile using data/kyphosis.raw
bayesreg b
b.outfile = output/kyphosis
delimiter = ;
b.regress kyphosis = age(smoothspline,a=1,b=0.005) + start(smoothspline,a=1,b=0.005)
                   + number(smoothspline,a=1,b=0.005),
          family=binomial iterations=12000 step=5 setseed=1 using d;
delimiter = return;
b.plot, outfile=output/kyphosis_effects.png replace
