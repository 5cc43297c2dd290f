"""What a fit knows of its parameters, beyond the standard errors of its tables."""

from dataclasses import dataclass

import numpy as np

from workbench.core.arrays import Array, Gappy

_DECIMALS = 3


@dataclass(frozen=True, eq=False)
class Identification:
    """Of one circuit's parameters, at a few SOCs."""

    names: tuple[str, ...]
    soc: Array
    correlation: Gappy  # SOCs × parameters × parameters
    error_share: Gappy  # SOCs × parameters: the standard error over the prior's. 0 with no prior, NaN if it is fixed

    def __post_init__(self) -> None:
        shape = (len(self.soc), len(self.names))
        if not len(self.soc) or self.error_share.shape != shape or self.correlation.shape != (*shape, len(self.names)):
            raise ValueError("its correlations do not match its parameters")

    @classmethod
    def of(
        cls, names: tuple[str, ...], soc: Array, covariance: Array, prior_std: Array | float = np.inf
    ) -> "Identification":
        """Only the ratios within each of `covariance` matter, unless there is a prior."""
        std = np.sqrt(np.abs(np.diagonal(covariance, axis1=1, axis2=2)))
        with np.errstate(invalid="ignore", divide="ignore"):
            correlation, share = covariance / (std[:, :, None] * std[:, None, :]), std / prior_std
        return cls(names, soc, correlation.clip(-1, 1).round(_DECIMALS), share.round(_DECIMALS))


@dataclass(frozen=True, eq=False)
class Uncertainty:
    capacity_error_ah: float
    capacity_error_is_assumed: bool  # no second sweep checked the count
    circuits: tuple[Identification, ...]  # of the model's circuit, then of its others
