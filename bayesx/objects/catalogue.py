"""The object types and the statements that belong to no object."""

from bayesx.base.frozen import frozen
from bayesx.base.options import Option, choice, flag
from bayesx.base.paths import REPLACE
from bayesx.objects.base import Object
from bayesx.objects.datasets.dataset import Dataset
from bayesx.objects.datasets.graph import Graph
from bayesx.objects.datasets.map import Map
from bayesx.objects.regressions.bayesreg import BayesReg
from bayesx.objects.regressions.mcmcreg import McmcReg
from bayesx.objects.regressions.remlreg import RemlReg
from bayesx.objects.regressions.stepwisereg import StepwiseReg

OBJECT_TYPES: dict[str, type[Object]] = {
    each.kind: each for each in (Dataset, Map, Graph, BayesReg, RemlReg, StepwiseReg, McmcReg)
}
UNSUPPORTED_TYPES = ("dag",)


@frozen
class Statement:
    usage: str
    help: str
    options: tuple[Option, ...] = ()


STATEMENTS = {
    "drop": Statement("NAME ...", "Removes objects."),
    "usefile": Statement("PATH", "Runs a script. An error does not stop it."),
    "logopen": Statement(
        "[, replace] using PATH",
        "Copies commands and output to a file.",
        (flag("replace", "Starts the file afresh, and does not append to it."),),
    ),
    "logclose": Statement("", "Closes the log."),
    "saveoutput": Statement(
        "[, options] using PATH",
        "Saves all the output so far.",
        (REPLACE, choice("type", "Chooses plain text or rich text.", "txt", "rtf")),
    ),
    "delimiter": Statement("= ; | return", "Ends statements at ';', or at the end of the line."),
    "setseed": Statement("= N", "Seeds random functions, and fits that have no setseed."),
    "objects": Statement("", "Lists the objects."),
    "help": Statement("[TOPIC]", "Explains a type, method, term, option or statement."),
    "quit": Statement("", "Ends the program; so does exit."),
}
