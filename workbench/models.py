"""The Param models, one for each page of the app. docs/models.md says how to build on them."""

import workbench.ui.stock_widgets  # noqa: F401 - it tells Panel how to show the knobs
from workbench.topics.ageing.model import Ageing
from workbench.topics.bias.model import Bias
from workbench.topics.cell.model import Circuit
from workbench.topics.data.model import Data
from workbench.topics.health.model import Cv
from workbench.topics.ica.model import Ica
from workbench.topics.modes.model import Modes
from workbench.topics.population.model import Population
from workbench.topics.sigma_delta.model import SigmaDelta
from workbench.topics.simulation.model import Simulation
from workbench.topics.soc.model import Soc

__all__ = ["Ageing", "Bias", "Circuit", "Cv", "Data", "Ica", "Modes", "Population", "SigmaDelta", "Simulation", "Soc"]
