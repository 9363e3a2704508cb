"""What many tests share."""

import io
import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np
import pytest
from scipy import sparse

import bayesx
from bayesx.base.errors import Source
from bayesx.base.options import resolve
from bayesx.data.table import Table
from bayesx.geo.regions import RegionMap
from bayesx.language.dialects import BAYESREG
from bayesx.language.parser import parse_formula
from bayesx.model.build import build_model
from bayesx.model.terms.term_type import Sources
from bayesx.objects.interpreter import Interpreter

ROOT = Path(__file__).resolve().parent.parent
SHARED = ROOT.parent / "shared"
needs_shared = pytest.mark.skipif(
    not (SHARED / "reference").is_dir(), reason="../shared, with data that may not ship, is absent"
)
SHORT = "iterations=400 burnin=100 step=1 setseed=1"
CHAIN = {"iterations": 2500, "burnin": 500, "step": 1, "setseed": 1}


class Bench:
    def __init__(self, **settings):
        self.stream = io.StringIO()
        self.session = Interpreter(self.stream, **settings)

    def attempt(self, text):
        start = self.stream.tell()
        self.session.run_lines(text.split("\n"), "test.prg")
        return self.stream.getvalue()[start:]

    def run(self, text):
        output = self.attempt(text)
        assert "ERROR" not in output, output
        return output

    def error(self, text):
        """The one error that the statements give."""
        output = self.attempt(text)
        assert output.count("ERROR:") == 1, output
        return output[output.index("ERROR:") :]

    def __getitem__(self, name):
        return self.session.workspace.objects[name]

    def data(self, name="d", **columns):
        self.run(f"dataset {name}")
        self[name].table = table(**columns)

    def column(self, variable, dataset="d"):
        return self[dataset].table.columns[variable]

    def sids(self):
        self.run(f"""dataset d
            d.infile using {ROOT}/examples/data/sids.raw
            d.generate o = log(births)
            d.generate share = nonwhite / births
            d.generate rate = 1000 * deaths / births
            map m
            m.infile using {ROOT}/maps/north_carolina.bnd
            bayesreg b
            graph g""")


def table(**columns):
    arrays = {name: np.array(values, float) for name, values in columns.items()}
    return Table(arrays, len(next(iter(arrays.values()))))


def read(path):
    """A result table, as columns of numbers or of text."""
    header, *rows = (line.split() for line in Path(path).read_text().splitlines())
    columns = dict(zip(header, zip(*rows, strict=True), strict=True))
    return {
        name: list(v)
        if name == "varname"
        else np.array(["nan" if x in (".", "NA") else x for x in v], float)
        for name, v in columns.items()
    }


def model_of(formula, data, maps=None, notes=None, dialect=BAYESREG):
    """`formula` is what follows `regress`, without `using`."""
    written, rows = parse_formula(Source(formula)), table(**data)
    options = resolve(dialect.options, written.settings, "regress")
    asked = dialect.specify(written, options, rows, Sources(maps or {}), formula)
    return build_model(asked, rows, np.ones(rows.rows, bool), [] if notes is None else notes)


def graph(size, pairs):
    """A map with the regions 1 to size."""
    first, second = np.array(pairs).T - 1
    adjacency = sparse.csr_array((np.ones(len(pairs)), (first, second)), (size, size))
    return RegionMap(tuple(str(i + 1) for i in range(size)), (adjacency + adjacency.T).tocsr())


def lattice(side):
    cell = np.arange(1, side**2 + 1).reshape(side, side)
    across = zip(cell[:, :-1].ravel(), cell[:, 1:].ravel(), strict=True)
    down = zip(cell[:-1].ravel(), cell[1:].ravel(), strict=True)
    return graph(side**2, [*across, *down])


def heard(action, *arguments, **options):
    """What a call returns, and the texts of the product's warnings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", bayesx.BayesXWarning)
        result = action(*arguments, **options)
    return result, " ".join(str(w.message) for w in caught if w.category is bayesx.BayesXWarning)


def program(*arguments, **settings):
    """Runs `python -m bayesx`."""
    settings = {"input": "", "timeout": 300} | settings
    command = [sys.executable, "-m", "bayesx", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, **settings)
