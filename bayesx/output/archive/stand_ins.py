"""Stand-ins for the maps and knots that early stored selections lack.

Those files keep a map only if a selected term uses it. Loading builds all terms before it leaves
out the dropped ones, so each of those needs some map or knots. Nothing of them reaches the fit.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse

from bayesx.data.table import Table
from bayesx.data.text_format import exact_text
from bayesx.geo.regions import RegionMap, Ring
from bayesx.model import terms
from bayesx.model.formula import TermSpec
from bayesx.model.terms.term_type import Sources


def with_stand_ins(sources: Sources, formula: Sequence[TermSpec], table: Table) -> Sources:
    maps, tables = dict(sources.maps), dict(sources.tables)
    regions: dict[str, list[str]] = {}
    for spec in formula:
        variable, options = spec.variables[-1].text, spec.options
        if (name := options.values.get("map")) and name not in sources.maps:
            codes = np.unique(table.columns[variable])
            names = table.labels.get(variable) or map(exact_text, codes)
            regions.setdefault(name, []).extend(names)
        if (name := options.values.get("knotdata")) and name not in sources.tables:
            assert spec.type is not None
            on_line = len(spec.variables) == 1 and 2 in terms.dimensions(spec.type.text)
            axes = ["_x"] if on_line else ["_x", "_y"]
            tables[name] = Table(dict.fromkeys(axes, np.arange(2.0)), 2)
    maps |= {name: _chain(tuple(dict.fromkeys(own))) for name, own in regions.items()}
    return replace(sources, maps=maps, tables=tables)


def _chain(names: tuple[str, ...]) -> RegionMap:
    """Each region is a small triangle on a diagonal, and a neighbour of the next."""
    size, triangle = len(names), np.array([[0.0, 0], [1, 0], [0, 1], [0, 0]])
    adjacency = sparse.csr_array(sparse.eye_array(size, k=1) + sparse.eye_array(size, k=-1))
    return RegionMap(names, adjacency, tuple((Ring(triangle + i),) for i in range(size)))
