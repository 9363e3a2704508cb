% British drivers killed or seriously injured, monthly, 1969-84, on the log scale.
% Expect the seat belt law of February 1983 to lower the level by about 0.27, and a December peak.

dataset d
d.infile using data/seatbelts.raw

bayesreg b
b.outfile = output/seatbelts
b.regress y = law + t(psplinerw2) + t(season,period=12), family=gaussian iterations=12000 step=5 setseed=1 using d
b.plotnonp 1, year=1969 month=1 xlab="" ylab=trend outfile=output/seatbelts_trend.png replace
b.plotnonp 3, year=1969 month=1 xlab="" ylab=season outfile=output/seatbelts_season.png replace
