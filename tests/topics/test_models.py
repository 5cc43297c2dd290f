"""The Param models, and cells made by hand."""

import queue

import holoviews as hv
import numpy as np
import pandas as pd
import panel as pn
import param
import pytest
from bokeh.document import Document
from bokeh.models import ColumnDataSource

import workbench as wb
from workbench.ui import model as base

pytestmark = pytest.mark.filterwarnings("ignore::workbench.WorkbenchWarning")

OCV = pd.DataFrame({"soc": np.linspace(0, 1, 11), "ocv": np.linspace(3.0, 4.2, 11)})
TURNS = {
    "Data": ("current_sign", "discharge-positive"),
    "Circuit": ("r0_scale", 1.5),
    "Bias": ("noise_v", 0.02),
    "Simulation": ("c_rate", 0.2),
    "Soc": ("soc0", 0.4),
    "SigmaDelta": ("alpha1", 0.01),
    "Population": ("soc0", 0.5),
    "Ageing": ("kind", "reference"),
    "Modes": ("lli", 0.05),
    "Cv": ("cycle", 40),
    "Ica": ("epsilon_v", 0.01),
}


@pytest.fixture
def made(nmc, nmc_cell):
    def make(name, **values):
        ageing, on_cell = {"data": wb.dataset("simulated-nmc-ageing").path("Cell 1")}, {"cell": nmc_cell}
        inputs = {
            "Data": {"data": nmc.path("mixed")},
            "Bias": on_cell | {"data": [nmc.path("urban"), nmc.path("stop")]},
            "Population": {"runs": 20},
            "Cv": ageing | {"method": "cv-time"},
            "Ica": ageing,
            **{one: {"data": wb.dataset("simulated-check-ups").path("NMC")} for one in ("Ageing", "Modes")},
        }
        return getattr(wb.models, name)(**inputs.get(name, on_cell | {"data": nmc.path("mixed")}) | values)

    return make


def drawn(root):
    sources = sorted(root.select({"type": ColumnDataSource}), key=lambda source: source.id)
    return repr([[np.asarray(column).tolist() for column in source.data.values()] for source in sources])


@pytest.mark.parametrize("name", wb.models.__all__)
def test_a_stock_widget_turns_a_knob_and_the_result_and_the_plot_follow(name, made):
    model, (knob, value) = made(name), TURNS[name]
    controls, before = pn.Param(model), model.result.table
    root = pn.Row(controls, model.plot).get_root(Document())
    picture = drawn(root)
    controls.widget(knob).value = value
    assert getattr(model, knob) == value and not model.result.table.equals(before) and drawn(root) != picture
    model.reset(knob)
    pd.testing.assert_frame_equal(model.result.table, before)


@pytest.mark.parametrize("name", wb.models.__all__)
def test_every_knob_is_typed_bounded_and_documented(name):
    kind = getattr(wb.models, name)
    for knob in kind.param.objects(False).values():
        if not (isinstance(knob, base.Input | base.Output) or knob.name in ("name", "error", "_figure_replaced")):
            assert knob.doc and isinstance(knob, param.Number | param.Selector | param.Boolean | param.String), (
                knob.name
            )
            assert not isinstance(knob, param.Number) or None not in knob.get_soft_bounds(), knob.name


def test_a_model_gives_what_the_function_does(made, nmc, nmc_cell):
    faults = wb.Faults(voltage_noise_v=0.1, seed=3)
    loop = made("SigmaDelta", reference_soc0=0.9, soc0=0.6, faults=faults, beta=0.01)
    loop.feed_forward = False
    settings = {"beta": 0.01, "feed_forward": False}
    plain = wb.estimate_soc(
        nmc_cell, nmc.path("mixed"), 0.6, "sigma-delta", settings=settings, reference_soc0=0.9, faults=faults
    )
    pd.testing.assert_frame_equal(loop.result.table, plain.table)


def test_the_processes_knobs_show_what_learn_bias_learns(made, nmc, nmc_cell):
    bias = made("Bias", length_scale=3.0, noise_v=0.01)
    learned = bias.learned_cell().bias("gp")
    at = {"current_a": [-8, 0, 4], "soc": 0.5}
    pd.testing.assert_frame_equal(bias.result.predict(**at), learned.predict(**at), atol=5e-4)


@pytest.mark.parametrize(
    ("values", "error", "told"),
    [
        ({"alpha": 1}, wb.WorkbenchError, "has no 'alpha'. Its knobs are"),
        ({"soc0": 70}, ValueError, "at most 1"),
        ({"method": "kalman"}, ValueError, "does not accept 'kalman'"),
        ({"method": "ekf", "alpha1": 0.1}, wb.WorkbenchError, "ekf has no setting 'alpha1'"),
        ({"data": "missing.csv"}, wb.ReadError, "missing.csv"),
    ],
)
def test_bad_input_raises_in_a_script(made, values, error, told):
    with pytest.raises(error, match=told):
        made("Soc", **values)


def test_under_a_server_slow_work_leaves_the_loop_and_errors_are_shown(made, monkeypatch):
    bias, loop = made("Bias"), queue.Queue()
    monkeypatch.setattr(base, "_session_dispatch", lambda: loop.put)
    bias.kind = "polynomial"
    bias.inputs = ["current_a", "soc"]
    assert bias.busy and bias.result.inputs != ("current_a", "soc")
    while bias.busy:
        loop.get()()
    assert bias.result.inputs == ("current_a", "soc")
    bias.data = "missing.csv"
    while bias.busy:
        loop.get()()
    assert bias.result is None and "missing.csv" in bias.error and isinstance(bias.plot(), hv.Div)


def test_a_view_exposes_what_its_sliders_chose(nmc, nmc_cell):
    view = wb.view("sigma-delta", nmc_cell, nmc.path("mixed"))
    slider = next(one for one in view.__panel__().select(pn.widgets.WidgetBase) if one.label.startswith("β"))
    slider.value = -2
    assert isinstance(view.model, wb.models.SigmaDelta) and view.model.result.settings["beta"] == 0.01


def test_a_cell_from_tables_has_the_step_response_of_its_circuit(tmp_path):
    wb.cell_from_tables(OCV, {"r0_ohm": 0.02, "r1_ohm": 0.01, "c1_f": 3000}, 2.0).save(tmp_path / "cell.json")
    time_s = np.arange(200.0)
    step = pd.DataFrame({"test_time_second": time_s, "current_ampere": -2.0})
    exact = 3.0 + 1.2 * (0.8 - time_s / 3600) - 0.04 - 0.02 * (1 - np.exp(-time_s / 30))
    voltage = wb.load(tmp_path / "cell.json").simulate(step, 0.8)["model_voltage_volt"]
    assert voltage.tolist() == pytest.approx(exact, abs=2e-4)


def test_scales_give_the_cell_with_those_tables(tmp_path):
    cell = wb.cell_from_tables(OCV, {"r0_ohm": 0.02, "r1_ohm": 0.01, "tau1_s": 30}, 2.0)
    wanted = wb.cell_from_tables(OCV, {"r0_ohm": 0.04, "r1_ohm": 0.005, "tau1_s": 90}, 1.6)
    circuit = wb.models.Circuit(cell=cell, r0_scale=2, r1_scale=0.5, tau1_scale=3, capacity_scale=0.8)
    circuit.edited.save(tmp_path / "cell.json")
    edited = wb.load(tmp_path / "cell.json")
    pd.testing.assert_frame_equal(edited.table, wanted.table)
    assert (edited.capacity_ah, edited.edited, cell.edited) == (pytest.approx(1.6), True, False)


@pytest.mark.parametrize(
    ("circuit", "told"),
    [
        ({"r0_ohm": 25}, "far too high"),
        ({"r0_ohm": -0.02}, "0 or more"),
        ({"r0_ohm": 0.02, "r1_ohm": 0.01}, "tau1_s"),
        ({"resistance": 0.02}, "r0_ohm"),
    ],
)
def test_tables_that_make_no_cell_are_refused(circuit, told):
    with pytest.raises(wb.WorkbenchError, match=told):
        wb.cell_from_tables(OCV, circuit, 2.0)


@pytest.mark.parametrize("name", wb.models.__all__)
def test_every_model_offers_the_apps_controls(name, made):
    model = made(name)
    assert model.controls().get_root(Document()).children
    with pytest.raises(wb.WorkbenchError, match="no knob 'nothing'"):
        model.controls("nothing")


def test_stock_widgets_put_the_factors_first_on_logarithmic_sliders(made):
    loop = made("SigmaDelta", method="sigma-delta-1")
    widgets = pn.Param(loop, show_name=False).layout.objects
    assert [widget.name for widget in widgets[:4]] == [loop.param[name].label for name in loop.main_knobs[:4]]
    assert loop.main_knobs[2:4] == ("alpha1", "beta")
    slider = widgets[3].get_root(Document())
    assert slider.value == pytest.approx(np.log10(0.005)) and slider.end - slider.start < 6
    widgets[3]._process_events({"value": -2})
    assert loop.beta == 0.01


@pytest.mark.parametrize("method", ["sigma-delta-1", "ekf-ocv-r"])
def test_a_small_edit_makes_a_small_change(made, nmc_cell, method):
    def resistance_ohm(cell):
        return wb.estimator(cell, 0.5, method).settings["resistance_ohm"]

    slight, doubled = (made("Circuit", r0_scale=scale).edited for scale in (1.0001, 2))
    assert resistance_ohm(slight) == pytest.approx(resistance_ohm(nmc_cell), rel=2e-4)
    added_ohm = nmc_cell.parameters().table.loc["r0_discharge_ohm", "value"]
    assert resistance_ohm(doubled) - resistance_ohm(nmc_cell) == pytest.approx(added_ohm, rel=0.2)
