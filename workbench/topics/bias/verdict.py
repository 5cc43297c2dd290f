"""What left-out drives say of a bias model, in words."""

from workbench.core.bias.validation import Validation
from workbench.errors import Note

_LEAST_COVERAGE = 0.8
_NOTABLE_HARM = -0.05


def verdict(label: str, validation: Validation | None) -> Note:
    """A warning if the model should not be trusted as it is."""
    if validation is None:
        return Note(f"{label}: it was saved with no check on left-out drives, and may do harm. Learn it again.")
    if validation.gain is None or validation.coverage is None:
        used = {0.0: "no correction is", 1.0: "all of the correction is"}.get(
            validation.weight, "half the correction is"
        )
        return Note(f"{label}: one drive cannot show whether it helps on another, and {used} used. Add a second.")
    holds = f"Its 95 % band holds {_percent(validation.coverage)} of the time."
    if not validation.weight:
        text = f"{label}: there is nothing to learn. No correction helped on left-out drives, so none is used."
    elif validation.gain < 0:
        text = f"{label}: it adds {_percent(-validation.gain)} to the voltage error on left-out drives."
    else:
        text = f"{label}: it cuts the voltage error on left-out drives by {_percent(validation.gain)}."
    if validation.gain < _NOTABLE_HARM and validation.weight == 1:
        return Note.warning(f"{text} Use the circuit alone, or our default Gaussian process.")
    if validation.coverage < _LEAST_COVERAGE:
        return Note.warning(f"{text} {holds} The drives are unlike each other: add more.")
    return Note(f"{text} {holds}")


def caption(validation: Validation | None) -> str:
    """For a figure."""
    if validation is None or validation.gain is None or validation.coverage is None:
        return "Not checked on left-out drives"
    change = f"{_percent(abs(validation.gain))} {'less' if validation.gain >= 0 else 'more'} error"
    change = change if validation.weight else "nothing to learn"
    return f"Left out: {change}, band holds {_percent(validation.coverage)}"


def left_out_facts(validation: Validation | None) -> dict[str, str]:
    if validation is None:
        return {}
    facts = {}
    if validation.plain_rmse_v is not None and validation.corrected_rmse_v is not None:
        errors = f"{1000 * validation.plain_rmse_v:.1f} → {1000 * validation.corrected_rmse_v:.1f} mV"
        facts = {"RMSE, left out": errors, "Band holds": _percent(validation.coverage or 0.0)}
    return facts | {"Correction used": _percent(validation.weight)}


def _percent(share: float) -> str:
    return f"{100 * share:.0f} %"
