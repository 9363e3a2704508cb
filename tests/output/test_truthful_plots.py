"""Colours, scales and orders that a reader takes in at a glance."""

from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg

import bayesx
from tests.combinations import regions

pytestmark = pytest.mark.filterwarnings("ignore::bayesx.BayesXWarning")


def mapped(risks, exposure=200.0):
    table = regions().assign(e=exposure, y=np.rint(200 * np.asarray(risks)))
    return bayesx.fit(
        "y ~ offset(log(e)) + spatial(region)", table, family="poisson", method="reml"
    )


def colour_of_zones(figure):
    """The zones' colours, by the lower left corners of their cells."""
    cells = figure.axes[0].collections[0]
    corners = [path.vertices.min(axis=0) @ [1, 4] for path in cells.get_paths()]
    return cells.get_facecolor()[np.argsort(corners), :3]


def labels_overprint(figure):
    FigureCanvasAgg(figure).draw()
    for axes in (child for each in figure.axes for child in (each, *each.child_axes)):
        boxes = [
            x.get_window_extent() for x in axes.get_xticklabels() if x.get_text() and axes.axison
        ]
        if any(a.overlaps(b) for a, b in pairwise(boxes)):
            return True
    return False


RISKS = [0.5, 0.6, 0.8, 1, 1, 1, 1.2, 1.5, 2, 2.5, 3, 4]


@pytest.mark.parametrize(
    ("options", "is_red"),
    [({}, True), ({"color": True}, False), ({"swapcolors": True}, False), ({"ratio": True}, True)],
)
def test_high_values_are_red_unless_a_script_says_otherwise(options, is_red):
    red, _, blue = colour_of_zones(mapped(RISKS).plot("region", **options))[-1]
    assert (red > blue + 0.2) == is_red


def test_risks_centre_on_one_and_halving_is_as_strong_as_doubling():
    fit = mapped(RISKS, 300.0)
    colours, risks = colour_of_zones(fit.plot_risk()), fit.risk().set_index("region")["estimate"]
    assert abs(risks["zone 7"] - 1) < 0.05 and colours[7].min() > 0.9
    assert colours[2][2] > colours[2][0] and colours[10][0] > colours[10][2]
    assert abs(colours[2].mean() - colours[10].mean()) < 0.1


@pytest.mark.parametrize("exposure", [3.0, 200.0, 2.1e7])
def test_the_labels_of_colour_bars_keep_apart(exposure):
    fit = mapped(RISKS, exposure)
    for figure in (
        fit.plot_risk(exceed=1, fontsize=16),
        fit.plot(),
        fit.plot("region", ratio=True),
    ):
        assert not labels_overprint(figure)


def test_groups_are_sorted_with_their_names_and_intervals():
    rng, groups = np.random.default_rng(1), np.repeat([7, 300, 12, 5000], 9)
    table = {"g": groups, "y": np.repeat([2.0, -3, 5, 0], 9) + rng.normal(size=36)}
    fit = bayesx.fit("y ~ (1 | g)", table, method="reml")
    (axes,) = fit.plot("g", residuals=True).axes
    assert [label.get_text() for label in axes.get_xticklabels()] == ["300", "5000", "7", "12"]
    bars = np.array(axes.collections[0].get_segments())[:, :, 1]
    np.testing.assert_allclose(bars, fit.effect("g").sort_values("estimate")[["pqu2p5", "pqu97p5"]])
    dots = next(line for line in axes.lines if len(line.get_xdata()) == 36)
    assert np.corrcoef(*dots.get_data())[0, 1] > 0.9 and dots.get_markersize() >= 4
    assert fit.plot("g", unsorted=True).axes[0].get_xlim()[1] > 5000


def test_a_surface_on_coordinates_is_to_scale_and_has_its_uncertainty_beside_it():
    rng = np.random.default_rng(1)
    table = pd.DataFrame({"x": rng.uniform(178000, 181000, 80), "v": rng.uniform(0, 1500, 80)})
    table["y"] = np.sin(table["x"] / 500) + rng.normal(0, 0.2, 80)
    fit = bayesx.fit("y ~ matern(x, v)", table, method="reml")
    assert fit.plot("x").axes[0].get_aspect() == 1 and not labels_overprint(fit.plot())
    grid = pd.DataFrame(
        [(x, v) for v in (100, 700) for x in (179e3, 180e3, 181e3)], columns=["x", "v"]
    )
    figure, expected = fit.plot_prediction(data=grid), fit.predict_draws(grid)
    mean, spread = (axes.collections[0].get_array().ravel() for axes in figure.axes[:2])
    np.testing.assert_allclose([mean, spread], [expected.mean(axis=0), expected.std(axis=0)])


def test_an_effect_on_the_scale_of_the_response_runs_along_dates():
    days, rng = pd.date_range("2020-01-01", periods=400), np.random.default_rng(1)
    table = pd.DataFrame({"day": days, "y": rng.poisson(np.linspace(5, 50, 400))})
    fit = bayesx.fit("y ~ s(day)", table, family="poisson", method="reml")
    FigureCanvasAgg(figure := fit.plot("day", response=True)).draw()
    (axes,) = figure.axes
    assert "Jul" in [label.get_text() for label in axes.get_xticklabels()]
    np.testing.assert_allclose(axes.lines[-1].get_ydata(), fit.predict()["mu"])
