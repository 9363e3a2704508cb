"""The options of the plotting commands. Kept apart, so that reading them needs no matplotlib."""

from bayesx.base.options import Option, choice, flag, positive

FORMATS = ("png", "pdf", "svg", "ps", "eps")

COMMON = (
    Option(
        "outfile", "path", f"Saves the plot. The extension sets the format: {', '.join(FORMATS)}."
    ),
    flag("replace", "Overwrites an existing file."),
    Option("title", "text", "Puts this title above the plot."),
    Option("fontsize", "number", "Sets the size of the labels, in points.", 11, low=1, high=100),
    Option(
        "titlesize",
        "number",
        "Sets the size of the title, relative to the labels.",
        1.2,
        low=0.1,
        high=10,
    ),
)

_FRAME = (
    Option(
        "width", "number", "Sets the width of the plotting area, in points.", 356, low=20, high=3000
    ),
    Option(
        "height",
        "number",
        "Sets the height of the plotting area, in points.",
        210,
        low=20,
        high=3000,
    ),
    Option("xlab", "text", "Labels the x axis."),
    Option("ylab", "text", "Labels the y axis."),
)

CURVES = (
    *COMMON,
    *_FRAME,
    *(
        option
        for axis in "xy"
        for option in (
            Option(f"{axis}limbottom", "number", f"Sets the lower end of the {axis} axis."),
            Option(f"{axis}limtop", "number", f"Sets the upper end of the {axis} axis."),
            Option(f"{axis}start", "number", f"Places the first tick of the {axis} axis."),
            positive(f"{axis}step", f"Sets the distance between ticks of the {axis} axis."),
        )
    ),
    Option("linewidth", "number", "Sets the thickness of lines.", 5, low=0, high=100),
    Option("pointsize", "number", "Sets the size of points.", 20, low=0, high=1000),
    Option(
        "connect",
        "text",
        "Has a character for each series: 1 or l for a line; 2, 3, 4, d, _ or - for dashes; 5 "
        "or p for points.",
    ),
    Option(
        "linecolor",
        "text",
        "Has a colour for each series: B black, G grey, or the initial b, c, g, o, m, r or y.",
    ),
    Option(
        "year",
        "integer",
        "Labels x as dates from this year on. xstep is then the number of periods in a year.",
        low=1,
    ),
    Option("month", "integer", "Gives the month of the smallest x.", 1, low=1, high=12),
)

MARGINAL = flag("marginal", "Draws the mean of the response at the intercept plus the function.")

TOGETHER = flag("together", "Draws the functions of all categories of a term with by.")
EFFECT = (
    *CURVES,
    choice("levels", "Chooses which credible intervals are shaded.", "all", "1", "2", "none"),
    flag("simultaneous", "Draws simultaneous bands in place of pointwise intervals."),
    flag("derivative", "Draws a spline's first derivative."),
    MARGINAL,
    flag(
        "ratio",
        "Draws the exponential of the function, which is a ratio of hazards, rates or odds.",
    ),
    flag(
        "response",
        "Draws the response's mean along the covariate, with the others at typical values.",
    ),
    flag("residuals", "Adds the partial residuals."),
    flag("unsorted", "Keeps the groups in the order of their codes."),
    TOGETHER,
)

MAPS = (
    *COMMON,
    flag(
        "color",
        "Uses BayesX's order of colours, with low values red. By default high values are red.",
    ),
    flag("grey", "Uses greys, with low values dark."),
    flag("hcl", "Uses colours of even luminance, from red over grey to green."),
    flag("swapcolors", "Reverses the colours."),
    Option("nrcolors", "integer", "Sets the number of colours.", 256, low=1, high=256),
    Option("lowerlimit", "number", "Gives the value of the first colour."),
    Option("upperlimit", "number", "Gives the value of the last colour."),
    flag("nolegend", "Leaves out the legend."),
    flag("drawnames", "Writes the regions' names on the map."),
    flag("pcat", "Gives three colours to the values -1, 0 and 1."),
    flag("ratio", "Draws ratios, with 1 in the middle of the colours. An effect is exponentiated."),
)
RISK_MAP = (
    *(each for each in MAPS if each.name not in ("pcat", "ratio")),
    choice(
        "show",
        "Chooses the map of the risk, that of the exceedance probability, or both.",
        "both",
        "risk",
        "exceed",
    ),
)
PREDICTION = tuple(each for each in CURVES if each.name not in ("connect", "linecolor"))

EFFECT_MAP = (
    Option(
        "plotvar",
        "text",
        "Names the column of the result file to draw. The default is pmean, or pmode.",
    ),
    MARGINAL,
    TOGETHER,
    Option(
        "times",
        "text",
        'Lists the times of a spacetime term to draw, as in "2007 2011". The default is up to 20.',
    ),
    *MAPS,
)

SURFACE = (*COMMON, *_FRAME, Option("zlab", "text", "Labels the vertical axis."))

AUTOCORRELATION = (*COMMON, flag("mean", "Draws only each term's minimum, mean and maximum."))
