"""A bank of Kalman filters on the cell model, started across the range of SOC and weighted by how well they fit.

Many filters can hold several answers open on a flat OCV. Each also estimates the current sensor's offset, the model's
passing and lasting errors, and what the cell was doing before the first sample.
"""

from workbench.core.soc.estimators.bank.estimator import FilterBank

__all__ = ["FilterBank"]
