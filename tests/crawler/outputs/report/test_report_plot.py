import io
import re
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import matplotlib as mpl
import pytest
from matplotlib.figure import Figure
from matplotlib.image import imread

from netcensus import InputError
from netcensus.crawler.views.drawing import magnify
from netcensus.crawler.views.plot import figure_file, inline_svg
from netcensus.estimators.estimate import Hub, Point


def drawn(result):
    ax = result.plot(Figure().add_subplot())
    return ax, dict(zip(*reversed(ax.get_legend_handles_labels()), strict=True))


def corners(band):
    return {(x, round(y, 6)) for x, y in band.get_paths()[0].vertices}


def test_the_curve_its_band_and_its_upper_bounds(result):
    ax, marks = drawn(result)
    assert (ax.get_xscale(), ax.get_yscale()) == ("log", "log")
    assert marks["Estimate"].get_xydata().tolist() == [[1, 900], [10, 50], [100, 2]]
    assert {(1, 800), (1, 990), (10, 30), (10, 80), (110, 4)} <= corners(marks["95% interval"])
    assert marks["Upper bound (none seen)"].get_offsets().tolist() == [[110, 4]]


def test_a_vanishing_bound_does_not_stretch_the_axis(result):
    ax, marks = drawn(replace(result, ccdh=(*result.ccdh[:3], Point(110, 0, 0, 1e-8))))
    assert "Upper bound (none seen)" not in marks
    assert ax.get_ylim()[0] > 0.1


def test_the_lower_panel_is_relative_to_the_estimate(result):
    above, below = Figure().subplots(2, sharex=True)
    truth = replace(result, ccdh=(Point(1, 990), Point(10, 40), Point(100, 2)))
    magnify(below, result.plot(above), result, truth)
    assert {(10, -0.4), (10, 0.6)} <= corners(below.collections[0])
    assert below.lines[-1].get_ydata() == pytest.approx([0.1, -0.2, 0])


def test_the_two_panels_have_each_degree_in_the_same_place(result):
    svg = inline_svg(result, magnified=True)
    lines = re.findall(r'<path d="([^"]+)"[^>]*stroke-width="1.4"', svg)
    curve, _, level = (re.findall(r"[ML] (\S+)", line) for line in lines)  # and the legend's
    assert curve == level


def test_hubs_alone_are_plotted_by_rank(hubs_only):
    _, marks = drawn(hubs_only)
    assert marks["Known degree"].get_xydata().tolist() == [[1, 104]]
    assert marks["Estimated degree"].get_xydata().tolist() == [[2, 100]]


def test_nothing_to_draw(result):
    empty = replace(result, ccdh=(Point(1, 0, 0, 3),), top=(Hub("1", None, 0),))
    assert inline_svg(empty) is None
    with pytest.raises(InputError, match="nothing to plot"):
        empty.plot()


@pytest.mark.filterwarnings("error")
def test_a_single_point(result, hubs_only):
    assert inline_svg(replace(result, ccdh=(Point(1, 1, 1, 2),)), magnified=True)
    assert inline_svg(replace(hubs_only, top=hubs_only.top[:1]))


def test_without_axes_a_notebook_gets_a_figure_to_show(result):
    from matplotlib import pyplot

    pyplot.switch_backend("agg")
    figure = result.plot().figure
    assert pyplot.get_fignums() == [figure.number]
    pyplot.close(figure)
    drawn(result)
    inline_svg(result)
    assert not pyplot.get_fignums()


def test_a_pdf_is_a_column_wide_with_truetype_whatever_the_users_settings(result):
    pdf = figure_file(result, "pdf")
    assert b"/MediaBox [ 0 0 239.76 180 ]" in pdf
    assert b"/FontFile2" in pdf
    assert b"/Type3" not in pdf
    with mpl.rc_context({"text.usetex": True, "savefig.bbox": "tight", "pdf.fonttype": 3}):
        assert figure_file(result, "pdf") == pdf
        assert mpl.rcParams["pdf.fonttype"] == 3


def test_no_outside_text_reaches_a_plot(hubs_only):
    bad = r"$\nosuchcommand{$"
    named = replace(
        hubs_only,
        top=tuple(replace(hub, id=bad, name=bad) for hub in hubs_only.top),
        population=replace(hubs_only.population, frame=bad),
    )
    png = figure_file(named, "png")
    assert png == figure_file(hubs_only, "png")
    assert imread(io.BytesIO(png)).shape[:2] == (1500, 1998)


def test_threads_do_not_disturb_each_other(result):
    tasks = [lambda: inline_svg(result), lambda: figure_file(result, "svg")]
    alone = [task() for task in tasks]
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(lambda task: task(), tasks * 2)) == alone * 2
