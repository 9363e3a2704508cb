"""The rules of docs/architecture.md that imports do not show."""

import ast
from collections import Counter

from bayesx.model.families import FAMILIES
from tests.support import ROOT

SOURCES = {
    path.relative_to(ROOT / "bayesx").as_posix(): ast.parse(path.read_text("utf-8"))
    for path in (ROOT / "bayesx").rglob("*.py")
}


def nodes(kind, folder=""):
    for name, tree in SOURCES.items():
        if name.startswith(folder):
            yield from ((name, node) for node in ast.walk(tree) if isinstance(node, kind))


def classes_asked_for():
    """The file and the name of every class in a call of isinstance or issubclass."""
    for name, call in nodes(ast.Call):
        if getattr(call.func, "id", "") in ("isinstance", "issubclass"):
            for node in ast.walk(call.args[1]):
                yield name, getattr(node, "id", None) or getattr(node, "attr", None)


def test_only_families_ask_which_family_it_is():
    families = {kind.__name__ for family in FAMILIES.values() for kind in family.__mro__}
    assert {"Gaussian", "Categorical"} <= families
    asking = {name for name, kind in classes_asked_for() if kind in families}
    assert all(name.startswith("model/families/") for name in asking), asking


def test_nobody_asks_which_kind_of_fit_it_is():
    kinds = {"Results", "RemlResults", "NormalApproximation", "Draws", "Run", "Optimum", "Fit"}
    assert kinds <= {node.name for _, node in nodes(ast.ClassDef)}
    assert not [(name, kind) for name, kind in classes_asked_for() if kind in kinds]


def test_no_sampler_reads_how_a_term_is_shown_or_named():
    read = {node.attr for _, node in nodes(ast.Attribute, "inference/mcmc")}
    assert "prior" in read and not read & {"domain", "type", "type_name"}


def test_no_two_classes_share_a_name():
    names = Counter(node.name for _, node in nodes(ast.ClassDef))
    assert not [name for name, count in names.items() if count > 1]
