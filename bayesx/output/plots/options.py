"""The options of the plotting commands. Kept apart, so that reading them needs no matplotlib."""

from bayesx.base.options import Option, choice, flag, positive

FORMATS = ("png", "pdf", "svg", "ps", "eps")

COMMON = (
    Option(
        "outfile", "path", f"save the plot; the extension sets the format: {', '.join(FORMATS)}"
    ),
    flag("replace", "overwrite an existing file"),
    Option("title", "text", "title above the plot"),
    Option("fontsize", "number", "size of the labels in points", 11, low=1, high=100),
    Option(
        "titlesize", "number", "size of the title relative to the labels", 1.2, low=0.1, high=10
    ),
)

_FRAME = (
    Option("width", "number", "width of the plotting area in points", 356, low=20, high=3000),
    Option("height", "number", "height of the plotting area in points", 210, low=20, high=3000),
    Option("xlab", "text", "label of the x axis"),
    Option("ylab", "text", "label of the y axis"),
)

CURVES = (
    *COMMON,
    *_FRAME,
    *(
        option
        for axis in "xy"
        for option in (
            Option(f"{axis}limbottom", "number", f"lower end of the {axis} axis"),
            Option(f"{axis}limtop", "number", f"upper end of the {axis} axis"),
            Option(f"{axis}start", "number", f"first tick of the {axis} axis"),
            positive(f"{axis}step", f"distance between ticks of the {axis} axis"),
        )
    ),
    Option("linewidth", "number", "thickness of lines", 5, low=0, high=100),
    Option("pointsize", "number", "size of points", 20, low=0, high=1000),
    Option(
        "connect", "text", "a character a series: 1 or l line; 2 3 4 or d _ - dashes; 5 or p points"
    ),
    Option("linecolor", "text", "a character a series: B black, G grey, b c g o m r y"),
    Option(
        "year", "integer", "label x as dates from this year; xstep is then periods a year", low=1
    ),
    Option("month", "integer", "the month of the smallest x", 1, low=1, high=12),
)

MARGINAL = flag("marginal", "the mean of the response at the intercept plus the function")

TOGETHER = flag("together", "of a term with by: the functions of all categories")
EFFECT = (
    *CURVES,
    choice("levels", "which credible intervals are shaded", "all", "1", "2", "none"),
    flag("simultaneous", "simultaneous bands, in place of pointwise intervals"),
    flag("derivative", "a spline's first derivative"),
    MARGINAL,
    flag("ratio", "the exponential of the function: a ratio of hazards, rates or odds"),
    flag("response", "the response's mean along the covariate, with the others at typical values"),
    flag("residuals", "add the partial residuals"),
    flag("unsorted", "groups stay in the order of their codes"),
    TOGETHER,
)

MAPS = (
    *COMMON,
    flag("color", "BayesX's order of colours, with low values red; else high values are red"),
    flag("grey", "greys, with low values dark"),
    flag("hcl", "colours from red over grey to green, even in luminance"),
    flag("swapcolors", "reverse the colours"),
    Option("nrcolors", "integer", "number of colours", 256, low=1, high=256),
    Option("lowerlimit", "number", "value of the first colour"),
    Option("upperlimit", "number", "value of the last colour"),
    flag("nolegend", "leave out the legend"),
    flag("drawnames", "write the regions' names"),
    flag("pcat", "the values are -1, 0 and 1, and get three colours"),
    flag("ratio", "ratios, with 1 in the middle of the colours; of an effect, its exponential"),
)
RISK_MAP = (
    *(each for each in MAPS if each.name not in ("pcat", "ratio")),
    choice("show", "with exceed: which of the two maps", "both", "risk", "exceed"),
)
PREDICTION = tuple(each for each in CURVES if each.name not in ("connect", "linecolor"))

EFFECT_MAP = (
    Option("plotvar", "text", "the column of the result file to draw: pmean, or pmode"),
    MARGINAL,
    TOGETHER,
    Option("times", "text", 'spacetime: the times to draw, as in "2007 2011"; else up to 20'),
    *MAPS,
)

SURFACE = (*COMMON, *_FRAME, Option("zlab", "text", "label of the vertical axis"))

AUTOCORRELATION = (*COMMON, flag("mean", "only each term's minimum, mean and maximum"))
