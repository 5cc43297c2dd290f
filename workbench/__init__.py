"""Battery Workbench: from cycler files to cell models, state of charge and state of health.

The names here are the public interface, as docs/api.md lists it. Everything else is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from workbench.errors import DownloadError, FitError, Note, ReadError, WorkbenchError, WorkbenchWarning
from workbench.version import __version__

if TYPE_CHECKING:
    from workbench import models
    from workbench.app.standalone import report, view
    from workbench.app.study import Study, open_study
    from workbench.core.faults import Faults
    from workbench.io.read.source import list_tests
    from workbench.io.recording import Recording
    from workbench.topics.ageing.cycle_table import CycleTable, cycle_table
    from workbench.topics.batch.batch import batch
    from workbench.topics.bias.learning import CrossValidation, cross_validate, learn_bias
    from workbench.topics.bias.result import Bias
    from workbench.topics.cell.by_hand import cell_from_tables
    from workbench.topics.cell.cell import Cell, load
    from workbench.topics.cell.comparison import CellComparison, compare_cells
    from workbench.topics.cell.fitting import fit
    from workbench.topics.cell.parameters import Parameters
    from workbench.topics.data.datasets import Dataset, dataset
    from workbench.topics.data.reading import convert, read
    from workbench.topics.health.ageing import AgeingTest, read_ageing
    from workbench.topics.health.cv_fits import CvFits, fit_cv_current
    from workbench.topics.health.features import FeatureComparison, compare_features
    from workbench.topics.health.soh import SohModel, SohResult, fit_soh, load_soh
    from workbench.topics.ica.curves import Ica
    from workbench.topics.ica.svr import Svr, fit_svr, two_electrode_lfp
    from workbench.topics.modes.fitting import Modes, fit_modes
    from workbench.topics.population.fan import SocFan
    from workbench.topics.population.population import Population, fit_population, load_population
    from workbench.topics.sigma_delta.factors import FactorMap, factor_map, tune
    from workbench.topics.simulation.limits import PowerLimits, power_limits
    from workbench.topics.simulation.rates import RateCapability, rate_capability
    from workbench.topics.simulation.result import Run
    from workbench.topics.simulation.running import simulate
    from workbench.topics.soc.estimating import compare_soc, estimate_soc, estimator
    from workbench.topics.soc.plug_in import Estimator
    from workbench.topics.soc.results import SocComparison, SocResult
    from workbench.ui.figures import plot_lines, save_figure, to_matplotlib

# Loaded on first use, so that the command line starts at once.
_HOMES = {
    "app.standalone": ("report", "view"),
    "app.study": ("Study", "open_study"),
    "core.faults": ("Faults",),
    "io.read.source": ("list_tests",),
    "io.recording": ("Recording",),
    "topics.ageing.cycle_table": ("CycleTable", "cycle_table"),
    "topics.batch.batch": ("batch",),
    "topics.bias.learning": ("CrossValidation", "cross_validate", "learn_bias"),
    "topics.bias.result": ("Bias",),
    "topics.cell.by_hand": ("cell_from_tables",),
    "topics.cell.cell": ("Cell", "load"),
    "topics.cell.comparison": ("CellComparison", "compare_cells"),
    "topics.cell.fitting": ("fit",),
    "topics.cell.parameters": ("Parameters",),
    "topics.data.datasets": ("Dataset", "dataset"),
    "topics.data.reading": ("convert", "read"),
    "topics.health.ageing": ("AgeingTest", "read_ageing"),
    "topics.health.cv_fits": ("CvFits", "fit_cv_current"),
    "topics.health.features": ("FeatureComparison", "compare_features"),
    "topics.health.soh": ("SohModel", "SohResult", "fit_soh", "load_soh"),
    "topics.ica.curves": ("Ica",),
    "topics.ica.svr": ("Svr", "fit_svr", "two_electrode_lfp"),
    "topics.modes.fitting": ("Modes", "fit_modes"),
    "topics.population.fan": ("SocFan",),
    "topics.population.population": ("Population", "fit_population", "load_population"),
    "topics.sigma_delta.factors": ("FactorMap", "factor_map", "tune"),
    "topics.simulation.limits": ("PowerLimits", "power_limits"),
    "topics.simulation.rates": ("RateCapability", "rate_capability"),
    "topics.simulation.result": ("Run",),
    "topics.simulation.running": ("simulate",),
    "topics.soc.estimating": ("compare_soc", "estimate_soc", "estimator"),
    "topics.soc.plug_in": ("Estimator",),
    "topics.soc.results": ("SocComparison", "SocResult"),
    "ui.figures": ("plot_lines", "save_figure", "to_matplotlib"),
}

__all__ = [
    "AgeingTest",
    "Bias",
    "Cell",
    "CellComparison",
    "CrossValidation",
    "CvFits",
    "CycleTable",
    "Dataset",
    "DownloadError",
    "Estimator",
    "FactorMap",
    "Faults",
    "FeatureComparison",
    "FitError",
    "Ica",
    "Modes",
    "Note",
    "Parameters",
    "Population",
    "PowerLimits",
    "RateCapability",
    "ReadError",
    "Recording",
    "Run",
    "SocComparison",
    "SocFan",
    "SocResult",
    "SohModel",
    "SohResult",
    "Study",
    "Svr",
    "WorkbenchError",
    "WorkbenchWarning",
    "__version__",
    "batch",
    "cell_from_tables",
    "compare_cells",
    "compare_features",
    "compare_soc",
    "convert",
    "cross_validate",
    "cycle_table",
    "dataset",
    "estimate_soc",
    "estimator",
    "factor_map",
    "fit",
    "fit_cv_current",
    "fit_modes",
    "fit_population",
    "fit_soh",
    "fit_svr",
    "learn_bias",
    "list_tests",
    "load",
    "load_population",
    "load_soh",
    "models",
    "open_study",
    "plot_lines",
    "power_limits",
    "rate_capability",
    "read",
    "read_ageing",
    "report",
    "save_figure",
    "simulate",
    "to_matplotlib",
    "tune",
    "two_electrode_lfp",
    "view",
]


def __getattr__(name: str) -> Any:
    if name == "models":
        return import_module("workbench.models")
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"workbench.{module}"), name)
    raise AttributeError(f"module 'workbench' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
