"""The constants of the combined health model. A saved model holds its own, so changing these leaves it as it was."""

from dataclasses import dataclass

from workbench.core.arrays import Array
from workbench.core.health import shape as at
from workbench.core.health.gaussian_process import Kernel


@dataclass(frozen=True)
class Member:
    table: str  # "cv" or "cc"
    columns: tuple[int, ...]
    kernel: Kernel
    since_new: bool = False  # its features are changes since the cell's first charges
    unseen_part: bool = False  # it learns only the capacity that the charge did not take in

    def __post_init__(self) -> None:
        count = {"cv": at.CV_COLUMNS, "cc": at.CC_SHARE + 1}.get(self.table, 0)
        has_features = bool(self.columns) and all(0 <= column < count for column in self.columns)
        if not has_features or (self.since_new and self.table != "cv") or (self.unseen_part and self.table != "cc"):
            raise ValueError(f"it has a member that this version does not know ({self.table:.20} {self.columns})")

    def inputs(self, features: Array, early: Array) -> Array:
        features = at.with_relative_shape(features) if self.table == "cc" else features
        return (features - early if self.since_new else features)[:, list(self.columns)]


@dataclass(frozen=True)
class Design:
    members: tuple[Member, ...]
    cv_only_if_best: bool  # beside a CC phase, the CV members count only where they expect the least error
    weight_power: float  # a member's weight falls with this power of its expected error
    error_quantile: float  # left-out errors above this quantile count as only that large
    fewer_cells_power: float  # those errors come from n − 1 cells, and are scaled by this power of (n − 1) / n
    novelty_power: float  # that error's square grows with this power of the process's variance
    disagreement: float  # the pooled error is at least this many times the members' standard deviation
    stretch: float  # the share of its distance below the training range by which an estimate is lowered further
    similar_length: float  # of the CC phase, as a share of the capacity
    novelty_limit: float  # in standard deviations on a left-out cell's least familiar charges
    cell_to_cell_cc: float  # the standard deviation of health that is assumed when one cell was trained on
    cell_to_cell_cv: float
    unseen_cells_cv: float  # over the number of cells: a few may by chance have CV phases that are all alike


_CV = (*at.CV_TIMES, at.CV_TIME, at.CV_CHARGE, at.CV_START)
_NEARLY_LINEAR, _CURVED = Kernel(2.0, 3.0, 1.0), Kernel(0.8, 0.1, 0.03)
DESIGN = Design(
    members=(
        Member("cv", _CV, _NEARLY_LINEAR),
        Member("cv", _CV, _NEARLY_LINEAR, since_new=True),
        Member("cv", at.CV_TIMES[:2], _NEARLY_LINEAR),  # for a CV phase that is cut short
        Member("cc", (at.CC_VOLTAGE, *at.CC_RISES, at.CC_SHARE, at.CC_TAKEN), _CURVED, unseen_part=True),
        Member("cc", (at.CC_VOLTAGE, *at.CC_SLOPES, at.CC_LENGTH), _CURVED),
    ),
    cv_only_if_best=True,
    weight_power=3.0,
    error_quantile=0.95,
    fewer_cells_power=0.5,
    novelty_power=0.5,
    disagreement=1.0,
    stretch=0.6,
    similar_length=0.12,
    novelty_limit=2.5,
    cell_to_cell_cc=0.015,
    cell_to_cell_cv=0.04,
    unseen_cells_cv=0.025,
)
