"""Make the simulated data sets and their entries in catalogue.json: `python datasets/generate.py [NAME...]`."""

import argparse
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from generator.aged import aged_set
from generator.ageing import LFP_LIFE, NMC_LIFE, ageing_set
from generator.cells import LFP, NMC
from generator.characterisation import characterisation_set
from generator.check_ups import check_up_set
from generator.files import update_catalogue
from generator.sisters import sister_set

ROOT = Path(__file__).resolve().parent
SEED = 2019

# Each takes the root folder and the seed, writes its files and gives its entry for the catalogue.
SETS: dict[str, Callable[[Path, int], dict[str, Any]]] = {
    "simulated-nmc": partial(characterisation_set, NMC, "a 5 Ah NMC 21700 cell", "Chen et al., 2020"),
    "simulated-lfp": partial(characterisation_set, LFP, "a 2.3 Ah LFP cell with hysteresis", "Prada et al., 2013"),
    "simulated-nmc-ageing": partial(ageing_set, NMC_LIFE),
    "simulated-lfp-ageing": partial(ageing_set, LFP_LIFE),
    "simulated-nmc-aged": aged_set,
    "simulated-nmc-sisters": sister_set,
    "simulated-check-ups": check_up_set,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"{', '.join(SETS)} (default: all)")
    names = parser.parse_args().names or list(SETS)
    if unknown := [name for name in names if name not in SETS]:
        parser.error(f"no set is called {unknown[0]}: choose from {', '.join(SETS)}")
    for name in names:
        update_catalogue(ROOT / "catalogue.json", name, SETS[name](ROOT, SEED))


if __name__ == "__main__":
    main()
