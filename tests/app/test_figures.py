from xml.etree import ElementTree

import holoviews as hv
import numpy as np
import pytest
from bokeh.document import Document
from bokeh.models import ColumnDataSource, Plot
from matplotlib.colors import to_hex
from matplotlib.image import imread

import workbench as wb
from workbench.topics.bias.plots import uncertainty_figure
from workbench.ui.plots.axes import Axes, Axis, Line
from workbench.ui.plots.lines import figure

X = np.arange(200_000.0)


def axes(y):
    return [Axes(Axis("x", "X"), Axis("y", "Y"), [Line("line", X, y, "black")])]


def test_thinning_keeps_spikes_and_a_zoom_brings_back_every_sample():
    y = np.where(X == 123_457, 9.0, np.sin(X))
    line = axes(y)[0].lines[0]
    assert len(line.thinned().x) <= 4000 and line.thinned().y.max() == 9
    assert line.thinned((1000, 1100)).x.tolist() == list(range(999, 1101))


def test_a_live_figure_takes_new_data_in_place():
    pipe = hv.streams.Pipe(data=np.zeros(len(X)))
    plot = hv.renderer("bokeh").get_plot(figure(axes, pipe))
    source = plot.state.select_one({"type": ColumnDataSource})
    pipe.send(np.ones(len(X)))
    assert set(source.data["y"]) == {1.0}


def test_a_live_uncertainty_map_shows_what_a_new_one_would(nmc_cell):
    def image(plot):
        return next(
            one.data["image"][0] for one in plot.state.select({"type": ColumnDataSource}) if "image" in one.data
        )

    first, second = (nmc_cell.bias("history").surface("current_a", "soc", current_15s_a=amps) for amps in (0, -9))
    pipe, render = hv.streams.Pipe(data=first), hv.renderer("bokeh").get_plot
    live = render(uncertainty_figure(pipe))
    pipe.send(second)
    assert image(live) == pytest.approx(image(render(uncertainty_figure(second))))


def test_a_figure_is_saved_for_print_with_its_labels_as_text(tmp_path):
    lines = [Line("a $b$ <c>", X, np.sin(X), "#ff0000"), Line("other", X[:2], X[:2], "black")]
    shown = figure(list, [Axes(Axis("x", "Time (s)"), Axis("y", "Y"), lines)])
    for kind in ("svg", "png"):
        wb.save_figure(shown, tmp_path / f"figure.{kind}")
    svg = ElementTree.parse(tmp_path / "figure.svg").getroot()
    assert {"Time (s)", "a $b$ <c>"} <= set(svg.itertext())
    picture = imread(tmp_path / "figure.png")
    assert picture.shape[1] == 2160  # 7.2 inches at 300 dpi
    assert (picture[..., :3] == [1, 0, 0]).all(axis=-1).mean() > 0.4
    with pytest.raises(wb.WorkbenchError, match="must end in"):
        wb.save_figure(shown, tmp_path / "figure.doc")


@pytest.mark.parametrize("page", ["data", "cell", "bias", "soc", "sigma-delta"])
def test_every_view_draws_outside_the_app_on_given_data(page, nmc, nmc_cell):
    view = wb.view(page, nmc_cell, nmc.path("mixed"))
    assert len(list(view.__panel__().get_root(Document()).select({"type": Plot}))) >= 3


def test_a_view_is_scored_from_the_given_start(nmc, nmc_cell):
    assert wb.view("soc", nmc_cell, nmc.path("mixed"), drive_soc=0.8).model.reference_soc0 == 0.8
    with pytest.raises(wb.WorkbenchError, match="starting SOC"):
        wb.view("soc", nmc_cell, nmc.path("mixed"), drive_soc=80)


def test_a_short_log_colour_bar_has_plain_numbers(tmp_path):
    points = hv.Points([(0, 0, 1.5), (1, 1, 30)], vdims="z").opts(color="z", logz=True, colorbar=True, backend="bokeh")
    wb.save_figure(points, tmp_path / "figure.svg")
    svg = (tmp_path / "figure.svg").read_text(encoding="utf-8")
    assert ">10<" in svg and "mathdefault" not in svg


def test_your_own_lines_reach_the_plot_whole_whichever_way_they_run():
    falling = np.linspace(100, 0, 9000)
    figure = wb.plot_lines({"Falling": (falling, falling**2), "Short": ([1, 2], [3, 4])}, "SOC (%)", "Bias (mV)")
    (plot,) = hv.render(figure).select({"type": Plot})
    assert [list(one.data_source.data["x"]) for one in plot.renderers] == [list(falling), [1, 2]]
    assert plot.yaxis[0].axis_label == "Bias (mV)"
    with pytest.raises(wb.WorkbenchError, match="'Odd' must be a pair"):
        wb.plot_lines({"Odd": ([1, 2], [3])}, "x", "y")


def figures_of(name, nmc, cell):
    if name == "cell":
        return [cell.plot(what) for what in ("ocv", "tables")] + [cell.bias("gp").plot(), nmc.read("urban").plot()]
    if name == "soc":
        return [wb.compare_soc(cell, nmc.path("mixed"), 0.7, ["ekf", "sigma-delta"], reference_soc0=0.9).plot()]
    test = wb.read_ageing(wb.dataset("simulated-lfp-ageing").path("Cell 1"))
    ica = test.ica(as_published=True)
    return [test.cv_fits().plot(), ica.plot(), ica.plot("raw", "relation"), ica.svr.plot_plane()]


@pytest.mark.parametrize("name", ["cell", "soc", "health"])
def test_holoviews_draws_every_plot_with_its_data_in_matplotlib(name, nmc, nmc_cell):
    for shown in figures_of(name, nmc, nmc_cell):
        drawn = [axes for axes in hv.render(shown, backend="matplotlib").axes if axes.get_label() != "<colorbar>"]
        assert drawn and all(np.isfinite(axes.dataLim.get_points()).all() for axes in drawn if axes.axison)
        assert all(len(element) for element in shown.traverse(specs=[hv.Curve]) if element.label)


def test_a_plot_holds_the_results_own_numbers(nmc, nmc_cell):
    result = wb.estimate_soc(nmc_cell, nmc.read("mixed").table[:1500], 0.7, "ekf")
    curve = next(
        one for one in result.plot().traverse(specs=[hv.Curve]) if type(one) is hv.Curve and one.label == "EKF"
    )
    assert curve.dimension_values(1) == pytest.approx(100 * result.table["soc"].to_numpy(), abs=1e-3)


def test_options_titles_and_overlays_reach_the_matplotlib_figure(tmp_path):
    (panel,) = wb.plot_lines({"A": ([0, 10], [1, 2]), "B": ([0, 10], [2, 3])}, "Time (s)", "Y")
    mine = hv.Curve(([0, 10], [5, 6]), label="Mine").opts(color="#00ff00")
    shown = (panel * mine).opts(title="Cell 7", xlim=(2, 8), ylim=(0, 7), ylabel="Bias (mV)")
    figure = wb.to_matplotlib(shown, width_mm=89)
    (axes,) = figure.axes
    assert figure.get_figwidth() == pytest.approx(89 / 25.4)
    assert (axes.get_title("left"), axes.get_xlim(), axes.get_ylabel()) == ("Cell 7", (2, 8), "Bias (mV)")
    assert [text.get_text() for text in axes.get_legend().texts] == ["A", "B", "Mine"]
    assert (list(axes.lines[-1].get_ydata()), to_hex(axes.lines[-1].get_color())) == ([5, 6], "#00ff00")
    axes.set_xlabel("Edited")
    wb.save_figure(figure, tmp_path / "figure.svg")
    assert {"Edited", "Cell 7"} <= set(ElementTree.parse(tmp_path / "figure.svg").getroot().itertext())


def test_one_panel_of_a_stack_is_labelled_and_takes_spans_error_bars_and_a_legend_inside(nmc, nmc_cell):
    panel, *_ = wb.estimate_soc(nmc_cell, nmc.read("mixed").table[:1500], 0.7, "ekf", reference_soc0=0.9).plot()
    shown = panel * hv.VSpan(5, 10) * hv.ErrorBars([(12, 80, 5)]) * hv.Slope(1, 0)
    (axes,) = wb.to_matplotlib(shown.opts(legend_position="bottom_left"), width_mm=89).axes
    assert axes.get_xlabel() == "Time (min)" and axes.get_legend().get_window_extent().y1 < axes.bbox.y1
    assert (axes.patches[-1].get_x(), axes.patches[-1].get_width()) == (5, 5)
    assert axes.collections[-1].get_segments()[0].tolist() == [[12, 75], [12, 85]]


def test_regions_keep_their_colours_in_holoviews_matplotlib():
    svr = wb.read_ageing(wb.dataset("simulated-lfp-ageing").path("Cell 1")).ica(as_published=True).svr
    regions = {one.get_label(): one for one in hv.render(svr.plot_plane(), backend="matplotlib").axes[0].collections}
    fills = [to_hex(colour) for one in regions.values() for colour in one.get_facecolor()[:1] if colour[3]]
    assert "#d55e00" in fills and "#009e73" not in fills
