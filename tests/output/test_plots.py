import re
from pathlib import Path

import numpy as np
import pytest

from bayesx.output.plots import canvas
from tests.support import SHORT, Bench, read


@pytest.fixture
def fitted(bench):
    bench.sids()
    terms = "share(psplinerw2) + county(spatial,map=m) + county(random)"
    bench.run(f"b.regress rate = {terms} if county != 37001, family=gaussian {SHORT} using d")
    return bench


@pytest.fixture
def drawn(bench, monkeypatch):
    """Runs a plot command, and returns its figures."""

    def run(command):
        figures = []

        def save(pages, path, files):
            figures.extend(pages)

        monkeypatch.setattr(canvas, "save", save)
        bench.run(command)
        return figures

    return run


def test_the_extension_sets_the_format(fitted):
    for kind, mark in {"png": b"\x89PNG", "pdf": b"%PDF", "ps": b"%!PS", "svg": b"<?xml"}.items():
        fitted.run(f'b.plotnonp 1, title="$5_% <b>" outfile=plots/a.{kind}')
        assert Path(f"plots/a.{kind}").read_bytes().startswith(mark)
    assert "exists already" in fitted.error("b.plotnonp 1, outfile=plots/a.png")


def test_without_a_display_the_plot_is_saved_beside_the_results(fitted):
    assert "saved as output/b_f_county_spatial.png" in fitted.run("b.drawmap 3")
    assert "saved as output/g_drawmap2.png" in fitted.run(
        "g.drawmap, map=m\ng.drawmap, map=m drawnames"
    )
    assert Path("output/b_f_county_spatial.png").stat().st_size > 10_000


def test_the_graphics_script_runs_on_its_own(fitted):
    Bench().run("usefile output/b_graphics.prg")
    names = [
        "county_spatial_pcat80",
        "county_spatial_pcat95",
        "county_spatial_pmean",
        "share_pspline",
    ]
    assert sorted(path.name for path in Path("output").glob("*.ps")) == [
        f"b_f_{n}.ps" for n in names
    ]


def test_an_effect_has_its_mean_bands_and_rug(fitted, drawn):
    table = read("output/b_f_share_pspline.res")
    axes = drawn("b.plotnonp 1, levels=2 ylimbottom=-3 ylimtop=3 ystep=1.5 xlab=u")[0].axes[0]
    curve = np.interp(table["share"], *axes.lines[-1].get_data())
    np.testing.assert_allclose(curve, table["pmean"], atol=1e-4)
    band, rug = axes.collections
    assert band.get_paths()[0].vertices[:, 1].max() == pytest.approx(table["pqu90"].max(), rel=1e-5)
    assert len(rug.get_segments()) == len(table["share"])
    assert (axes.get_xlabel(), axes.get_yticks().tolist()) == ("u", [-3, -1.5, 0, 1.5, 3])


def test_series_styles_and_dates(bench, drawn):
    bench.data(t=np.arange(5, 25), a=np.arange(20), b=np.ones(20))
    axes = drawn(
        "graph g\ng.plot t a b if a < 17, connect=p2 linecolor=rB year=1983 month=7 xstep=4 using d"
    )[0].axes[0]
    assert [(line.get_linestyle(), line.get_color()) for line in axes.lines] == [
        ("None", "#d03020"),
        ("--", "black"),
    ]
    assert len(axes.lines[0].get_xdata()) == 17
    assert (axes.get_xticks()[0], axes.get_xticklabels()[0].get_text()) == (7, "1984")


def region_colours(axes, codes, bench):
    """The colour in which each region's first outline is filled."""
    regions, (patches, *_) = bench["m"].regions, axes.collections
    starts = {
        tuple(map(tuple, path.vertices)): colour
        for path, colour in zip(patches.get_paths(), patches.get_facecolor(), strict=True)
    }
    outlines = [
        set(map(tuple, regions.outlines[regions.names.index(str(c))][0].points)) for c in codes
    ]
    return np.array(
        [
            next(c for points, c in starts.items() if set(points) == outline)[:3]
            for outline in outlines
        ]
    )


def test_map_colours_diverge_from_zero_and_gaps_are_hatched(bench, drawn):
    bench.sids()
    codes = [37001, 37003, 37005]
    bench.data("e", v=[-1, 0, 4], p=[-1, 0, 1], r=codes)
    axes = drawn("g.drawmap v r, map=m color using e")[0].axes[0]
    low, zero, high = region_colours(axes, codes, bench)
    assert low[0] > low[2] and high[2] > high[0]
    assert zero.min() > 0.95 and low.sum() > high.sum()
    assert axes.collections[1].get_hatch()
    axes = drawn("g.drawmap p r, map=m pcat grey swapcolors using e")[0].axes[0]
    assert region_colours(axes, codes, bench)[:, 0].tolist() == [1, 0.5, 0]


def test_chain_plots(fitted):
    fitted.run("b.getsample\ndataset s\ns.infile using output/b_f_share_pspline_sample.raw")
    assert "up to t_2.png" in fitted.run("g.plotsample, outfile=t.png using s")
    fitted.run("g.plotsample, outfile=t.pdf using s")
    assert len(re.findall(rb"/Type /Page\b", Path("t.pdf").read_bytes())) == 2
    Path("t.png").unlink()
    assert "t_2.png exists already" in fitted.error("g.plotsample, outfile=t.png using s")


def test_autocorrelations_and_surfaces(fitted, drawn):
    fitted.run("b.autocor, maxlag=20\ndataset s\ns.infile using output/b_autocor.raw")
    for command in ("b.plotautocor, maxlag=20", "g.plotautocor, mean using s"):
        axes = drawn(command)[0].axes
        assert [a.get_title() for a in axes[:3]] == ["scale", "FixedEffects1", "f_share_pspline"]
        np.testing.assert_allclose(
            axes[0].lines[-1].get_ydata(), fitted.column("scale_mean", "s"), atol=1e-6
        )
    assert drawn("g.plotsurf share o rate, zlab=z using d")[0].axes[0].get_zlabel() == "z"


def test_errors(fitted):
    for command, message in {
        "b.plotnonp 2": "Choose 1 for share(psplinerw2), 3 for county(spatial)",
        "b.plotnonp 3": "Use b.drawmap 3",
        "b.drawmap 3, plotvar=pmeen": "Did you mean pmean?",
        "b.drawmap 3, plotvar=pmean pcat": "only the values -1, 0 and 1",
        "b.drawmap 3, lowerlimit=1 upperlimit=0": "is not below",
        "b.plotnonp 1, outfile=a.doc": "format of a.doc is unknown",
        "b.plotnonp 1, connect=x": "cannot hold 'x'",
        "b.plotnonp 1, xstep=1e-9": "ticks",
        "g.drawmap rate county, map=m using d": "several values of rate",
        "g.drawmap county rate, map=m using d": "value comes first",
        "g.plot share rate if 0 using d": "nothing is left",
        "g.plotautocor using d": "does not hold autocorrelations",
        "g.plotsurf share share rate using d": "do not span a surface",
    }.items():
        assert message in fitted.error(command)
    assert not list(Path().rglob("*.png"))


def test_sizes_limits_and_ticks_follow_their_options(fitted, drawn):
    plain, changed = (
        drawn(f"b.plotnonp 1, title=T {options}")[0]
        for options in (
            "",
            "height=400 fontsize=20 titlesize=2 linewidth=10 xlimbottom=-1 xlimtop=2 xstart=0 "
            "xstep=1 ylimbottom=-2 ylimtop=2 ystart=-1 ystep=2",
        )
    )
    (before,), (axes,) = plain.axes, changed.axes
    assert changed.get_figheight() > 1.5 * plain.get_figheight()
    assert (axes.xaxis.label.get_fontsize(), changed.texts[0].get_fontsize()) == (20, 40)
    assert axes.lines[-1].get_linewidth() == 2 * before.lines[-1].get_linewidth()
    assert axes.get_xlim() == (-1, 2)
    assert (axes.get_xticks().tolist(), axes.get_yticks().tolist()) == ([0, 1, 2], [-1, 1])


def test_map_colours_and_legend_follow_their_options(fitted, drawn):
    def colours(options):
        (figure,) = drawn(f"b.drawmap 3, {options}")
        figure.canvas.draw()
        faces = max((c.get_facecolors() for c in figure.axes[0].collections), key=len)
        return np.unique(faces, axis=0), len(figure.axes) + len(figure.axes[0].child_axes)

    (few, panels), (even, fewer) = colours("color nrcolors=3"), colours("hcl nrcolors=3 nolegend")
    assert len(few) == len(even) == 3
    assert not np.allclose(few, even)
    assert fewer == panels - 1


def test_ppcheck_draws_the_responses_and_their_replicates(fitted, drawn):
    def curves(seed):
        lines = drawn(f"b.ppcheck, setseed={seed}")[0].axes[0].lines
        return np.array([line.get_xdata() for line in lines])

    (*copies, data), again, other = curves(1), curves(1), curves(2)
    rates = fitted.column("rate")[fitted.column("county") != 37001]
    assert data[[0, -1]] == pytest.approx([rates.min(), rates.max()])
    assert np.mean(copies) == pytest.approx(rates.mean(), rel=0.05)
    assert np.array_equal(copies, again[:-1]) and not np.array_equal(copies, other[:-1])


def test_plotsurvival_shows_the_column_that_is_asked_for(bench, drawn):
    bench.data(t=np.arange(1, 81) / 20, delta=np.arange(80) % 4 > 0)
    bench.data("p", unused=[0])
    bench.run("remlreg r\nr.regress delta = t(baseline), family=cox using d\nr.survival using p")
    for show, column in {"auto": "survival", "hazard": "hazard", "cumhazard": "cumhazard"}.items():
        line = drawn(f"r.plotsurvival, show={show} using p")[0].axes[0].lines[-1]
        np.testing.assert_allclose(line.get_ydata(), read("output/r_survival.raw")[column], 1e-5)
