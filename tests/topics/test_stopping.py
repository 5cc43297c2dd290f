"""Work that nobody waits for ends: a run that was superseded, a closed tab's, and a command's at Ctrl+C."""

import contextvars
import itertools
import queue
import threading
from functools import partial

import numpy as np
import param
import pytest

import workbench as wb
from workbench.core.simulation import limits
from workbench.core.soc import estimator
from workbench.topics.cell.workspace import CellWorkspace, example_state
from workbench.topics.soc.page import soc_model
from workbench.ui.job import Job

pytestmark = pytest.mark.filterwarnings("ignore::workbench.WorkbenchWarning")
PATIENCE_S = 60  # only a failing test waits this long


@pytest.fixture
def held():
    """A plug-in that stops at each run's second sample until it is released, and counts the samples after that."""
    arrived, released, afterwards = queue.Queue(), threading.Event(), itertools.count()

    class Slow(wb.Estimator):
        gain = param.Number(0.01, bounds=(1e-3, 0.1))
        lag = param.Number(0.5, bounds=(0, 1))

        def start(self):
            self.samples = 0

        def step(self, sample):
            self.samples += 1
            if self.samples == 2:
                arrived.put(threading.current_thread())
                released.wait(PATIENCE_S)
            elif self.samples > 2:
                next(afterwards)
            return self.soc

    def samples_after_release(threads):
        released.set()
        for thread in threads:
            thread.join(PATIENCE_S)
        assert not any(thread.is_alive() for thread in threads)
        return next(afterwards)

    yield Slow, partial(arrived.get, timeout=PATIENCE_S), samples_after_release
    released.set()


def test_a_plug_ins_runs_end_when_they_are_superseded_or_the_tab_closes(held):
    slow, next_run, samples_after_release = held
    event_loop = queue.Queue()
    workspace = CellWorkspace(example_state(), event_loop.put)
    model = soc_model(workspace)
    while model.result is None:
        event_loop.get(timeout=PATIENCE_S)()
    model.method = slow
    threads = [next_run()]
    for guess in np.linspace(0.3, 0.6, 8):
        model.soc0 = guess
        threads.append(next_run())
    workspace.close()
    assert samples_after_release(threads) == 0


@pytest.mark.parametrize("work", ["factor map", "tuning"])
def test_a_plug_ins_search_ends_when_it_is_cancelled(held, work, nmc, nmc_cell):
    slow, next_run, samples_after_release = held
    searches = {
        "factor map": lambda _: wb.factor_map(nmc_cell, nmc.path("mixed"), 0.7, slow, reference_soc0=0.9),
        "tuning": lambda _: wb.tune(nmc_cell, nmc.path("mixed"), slow, drive_soc=0.9),
    }
    job = Job(lambda call: None)
    job.start(searches[work], print)
    thread = next_run()
    job.cancel()
    assert samples_after_release([thread]) == 0


def test_a_long_log_gives_the_same_in_the_pieces_between_which_ctrl_c_is_heard(nmc, nmc_cell, monkeypatch):
    drive = wb.read(nmc.read("mixed").table[:2500])
    whole = wb.compare_soc(nmc_cell, drive, 0.7, reference_soc0=0.9)
    monkeypatch.setattr(estimator, "_PIECE_ROWS", 777)
    pieces = wb.compare_soc(nmc_cell, drive, 0.7, reference_soc0=0.9)
    for method in nmc_cell.methods:
        np.testing.assert_equal(vars(pieces[method].estimate), vars(whole[method].estimate), method)


def test_limits_along_a_log_can_be_stopped_part_way(nmc, nmc_cell, monkeypatch):
    result, rows_done, find_limits = wb.estimate_soc(nmc_cell, nmc.path("mixed"), 0.9), [], limits._limits

    def counted(tables, states, *others):
        rows_done.append(len(states))
        return find_limits(tables, states, *others)

    def interrupt(fraction, _):
        if fraction > 0:
            raise KeyboardInterrupt

    monkeypatch.setattr(limits, "_limits", counted)
    with pytest.raises(KeyboardInterrupt):
        wb.power_limits(nmc_cell, result, progress=interrupt)
    assert 0 < sum(rows_done) < len(result.table) / 5


def test_a_finished_job_stops_nothing_that_its_reports_of_progress_lead_to(nmc_cell):
    """An event loop runs each call in a copy of the context that it was sent from."""
    event_loop, done = queue.Queue(), threading.Event()
    job = Job(lambda call: event_loop.put((contextvars.copy_context(), call)))
    job.start(lambda progress: progress(0.5, "Half way"), lambda _: done.set())
    contexts = []
    while not done.is_set():
        context, call = event_loop.get(timeout=PATIENCE_S)
        contexts.append(context)
        context.run(call)
    assert len(contexts) == 2
    for context in contexts:
        assert 0 < context.run(wb.estimator(nmc_cell, 0.5).step, 0.0, 0.0, 3.7).soc < 1
