import copy
import sys
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse import csgraph

from bayesx.base.errors import BayesXError
from bayesx.linalg.arrow import ArrowAnalysis
from bayesx.linalg.factor import analyse, analyse_large, cholmod_installed
from bayesx.linalg.ordering import bandwidth, connected_parts, reverse_cuthill_mckee
from bayesx.linalg.products import Operator
from bayesx.linalg.selected_inverse import inverse_entries
from bayesx.linalg.storage import Entries
from bayesx.linalg.supernodal import SupernodalAnalysis
from bayesx.linalg.wide import WideAnalysis, diagonal_columns
from tests.support import lattice

needs_cholmod = pytest.mark.skipif(not cholmod_installed(), reason="scikit-sparse is absent")
METHODS = ["auto", "band", pytest.param("cholmod", marks=needs_cholmod)]


def field(side, dense_columns):
    """X'X of a field with some dense covariates, and the field's penalty."""
    weights, size = lattice(side).adjacency, side**2
    covariates = np.random.default_rng(1).normal(size=(size, dense_columns))
    x = sparse.hstack([sparse.csr_array(covariates), sparse.eye_array(size)])
    penalty = sparse.diags_array(weights.sum(axis=1)) - weights
    zero = sparse.csr_array((dense_columns, dense_columns))
    return [
        (x.T @ x + sparse.eye_array(x.shape[1])).tocsr(),
        sparse.block_diag([zero, penalty], "csr"),
    ]


def factor_of(matrices, method):
    return analyse(sum(abs(matrix) for matrix in matrices), method).factor(Entries.of(matrices))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("side", "dense_columns"), [(2, 0), (2, 30), (12, 0), (12, 1), (12, 40), (5, 120)]
)
def test_factors_agree_with_dense_algebra(method, side, dense_columns):
    matrices = field(side, dense_columns)
    factor = factor_of(matrices, method)
    for weight in (0.3, 20.0):
        q = (matrices[0] + weight * matrices[1]).toarray()
        assert factor.factorise(np.array([weight])) == pytest.approx(np.linalg.slogdet(q)[1])
        root = np.array([factor.backward(unit) for unit in np.eye(len(q))]).T
        np.testing.assert_allclose(root @ root.T, np.linalg.inv(q), atol=1e-10)
        np.testing.assert_allclose(factor.forward(q[0]), root.T @ q[0], atol=1e-9)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("side", [4, 70])
def test_an_indefinite_matrix_is_reported_and_the_factor_recovers(method, side):
    factor = factor_of(field(side, 2), method)
    before = factor.factorise(np.array([1.0]))
    assert np.isnan(factor.factorise(np.array([-5.0])))
    assert factor.factorise(np.array([1.0])) == pytest.approx(before)


@needs_cholmod
def test_cholmod_and_the_band_agree_on_a_large_field():
    matrices = field(80, 3)
    vector = np.cos(np.arange(matrices[0].shape[0]))
    assert isinstance(analyse(abs(matrices[0]) + abs(matrices[1])), SupernodalAnalysis)
    results = []
    for factor in (factor_of(matrices, method) for method in ("cholmod", "band", "auto")):
        results.append(
            [factor.factorise(np.array([2.0])), *factor.backward(factor.forward(vector))]
        )
    np.testing.assert_allclose(results[1:], [results[0]] * 2, atol=1e-9)


@pytest.mark.parametrize(
    ("size", "density"), [(1, 1), (9, 1), (150, 0.003), (150, 0.02), (70, 0.3)]
)
def test_supernodes_serve_any_pattern(size, density):
    x = sparse.random_array((size, size), density=density, random_state=1)
    q = (x @ x.T + sparse.eye_array(size)).tocsr()
    assert_factors(SupernodalAnalysis.if_cheap(q), q)


def test_a_diagonal_block_is_eliminated():
    x = sparse.hstack([np.ones((30, 1)), sparse.eye_array(30)])
    q = (x.T @ x + sparse.diags_array(np.arange(31.0))).tocsr()
    assert ArrowAnalysis.suits(q)
    assert not ArrowAnalysis.suits(q[::-1][:, ::-1])
    assert_factors(ArrowAnalysis(31), q)


def assert_factors(analysis, q):
    factor, units = analysis.factor(Entries.of([q, q])), np.eye(q.shape[0])
    assert np.isnan(factor.factorise(np.array([-2.0])))
    assert factor.factorise(np.ones(1)) == pytest.approx(np.linalg.slogdet(2 * q.toarray())[1])
    root = np.array([factor.backward(unit) for unit in units]).T
    np.testing.assert_allclose(root @ root.T @ (2 * q), units, atol=1e-10)
    np.testing.assert_allclose([factor.forward(unit) for unit in units], root, atol=1e-10)


def test_without_cholmod_large_matrices_go_to_a_narrow_band(monkeypatch):
    monkeypatch.setitem(sys.modules, "sksparse.cholmod", None)
    pattern = sum(abs(matrix) for matrix in field(70, 3))
    analysis = analyse_large(pattern, "auto")
    assert (analysis.name, analysis.border) == ("band", 3)
    assert analysis.width <= 71
    with pytest.raises(BayesXError, match="needs scikit-sparse"):
        analyse(pattern, "cholmod")


@pytest.mark.parametrize("method", METHODS[1:])
@pytest.mark.parametrize(("side", "dense_columns"), [(6, 0), (12, 120)])
def test_the_triangle_keeps_entries_that_happen_to_be_zero(method, side, dense_columns):
    matrices = field(side, dense_columns)
    factor, (rows, columns) = factor_of(matrices, method), matrices[1].tocoo().coords
    for weight in (0.0, 2.0):
        factor.factorise(np.array([weight]))
        inverse = np.linalg.inv((matrices[0] + weight * matrices[1]).toarray())
        found = inverse_entries(*factor.triangle(), rows, columns)
        np.testing.assert_allclose(found, inverse[rows, columns], atol=1e-10)


def test_an_unknown_scikit_sparse_is_named_and_passed_over(monkeypatch):
    monkeypatch.setitem(sys.modules, "sksparse.cholmod", SimpleNamespace(CholeskyFactor=object))
    pattern = sum(abs(matrix) for matrix in field(70, 3))
    assert analyse_large(pattern, "auto").name.startswith(
        "band (scikit-sparse has neither the interface"
    )
    with pytest.raises(BayesXError, match="neither the interface"):
        analyse(pattern, "cholmod")


class DenseFactor05:
    """The documented interface of scikit-sparse 0.5, which Debian 12 cannot build."""

    rcond = 1.0

    def __init__(self, matrix, *, lower):
        self.order = np.roll(np.arange(matrix.shape[0]), 3)

    def copy(self):
        return copy.copy(self)

    def get_perm(self):
        return self.order

    def factorize(self, matrix, ldl):
        whole = (matrix + sparse.tril(matrix, -1).T).toarray()
        self.root = np.linalg.cholesky(whole[self.order][:, self.order])

    def logdet(self):
        return 2 * np.log(self.root.diagonal()).sum()

    def solve(self, b, system):
        return np.linalg.solve({"L": self.root, "Lt": self.root.T}[system], b)

    @property
    def factor(self):
        return sparse.csc_array(self.root)


@needs_cholmod
def test_the_interface_of_scikit_sparse_05_is_recognised(monkeypatch):
    from bayesx.linalg import cholmod

    library = SimpleNamespace(
        CholeskyFactor=DenseFactor05,
        CholmodWarning=UserWarning,
        CholmodNotPositiveDefiniteError=np.linalg.LinAlgError,
    )
    monkeypatch.setitem(sys.modules, "sksparse.cholmod", library)
    monkeypatch.setattr(cholmod, "cholmod", library)
    test_factors_agree_with_dense_algebra("cholmod", 5, 2)
    test_an_indefinite_matrix_is_reported_and_the_factor_recovers("cholmod", 4)


def test_reordering_recovers_a_shuffled_band():
    shuffle = np.random.default_rng(1).permutation(100)
    matrix = lattice(10).adjacency[shuffle][:, shuffle]
    order = reverse_cuthill_mckee(matrix)
    assert bandwidth(matrix[order][:, order]) <= 11 < bandwidth(matrix)


@pytest.mark.parametrize("density", [0.01, 0.05])
def test_small_matrices_are_reordered_as_scipy_does_it(density):
    rng = np.random.default_rng(1)
    entries = sparse.csr_array(rng.random((150, 150)) < density / 2, dtype=float)
    matrix = (entries + entries.T).tocsr()
    expected = csgraph.reverse_cuthill_mckee(matrix, symmetric_mode=True)
    np.testing.assert_array_equal(reverse_cuthill_mckee(matrix), expected)


@pytest.mark.parametrize("shape", [(5, 5), (900, 30), (30, 900)])
def test_operators_multiply(shape):
    rng = np.random.default_rng(1)
    matrix, vector = rng.normal(size=shape) * (rng.random(shape) < 0.1), rng.normal(size=shape[1])
    np.testing.assert_allclose(Operator(sparse.csr_array(matrix))(vector), matrix @ vector)


def test_the_low_rank_factor_agrees_with_dense_algebra():
    x = np.random.default_rng(1).normal(size=(10, 40))
    walk = sparse.csr_array([[1.0, -1], [-1, 1]])
    penalties = [
        sparse.block_diag([[[0]], k * walk, (1 - k) * sparse.eye_array(37)]) for k in (0, 1)
    ]
    penalties = [sparse.csr_array(penalty.toarray()) for penalty in penalties]
    inner = diagonal_columns(Entries.of(penalties), 40)
    factor = WideAnalysis(inner).factor(Entries.of([sparse.csr_array(x.T @ x), *penalties]))
    q = x.T @ x + 0.3 * penalties[0] + 2 * penalties[1]
    assert inner.sum() == 37
    assert factor.factorise(np.array([0.3, 2])) == pytest.approx(np.linalg.slogdet(q)[1])
    root = np.array([factor.backward(unit) for unit in np.eye(40)]).T
    np.testing.assert_allclose(root @ root.T, np.linalg.inv(q), atol=1e-10)
    np.testing.assert_allclose(factor.forward(q[0]), root.T @ q[0], atol=1e-9)


@pytest.mark.parametrize("density", [0, 0.002, 0.004, 0.02])
def test_connected_parts_are_those_of_scipy(density):
    graph = sparse.random_array((300, 300), density=density, random_state=1).tocsr()
    expected = csgraph.connected_components(graph, directed=False)[1]
    np.testing.assert_array_equal(connected_parts(graph), expected)
