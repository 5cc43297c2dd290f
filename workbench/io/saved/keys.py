"""The keys under which each kind of record is saved. They belong to the file formats, and never follow a field's name.

A field that is renamed keeps its key, as in `spread="scale"`. A new key makes a new version of the format.
"""


def _keys(same: str, **renamed: str) -> dict[str, str]:
    """The field behind each key."""
    return {key: key for key in same.split()} | renamed


KEYS = {
    "Note": _keys("text level"),
    # The cell file.
    "Ocv": _keys("soc discharge_v discharge_slope_v charge_v charge_slope_v"),
    "TemperatureLaw": _keys("activation_k extrapolation_k floor"),
    "Thermal": _keys("resistance_k_per_w tau_s"),
    "Envelope": _keys("current_a sustained_a temperature_celsius"),
    "Uncertainty": _keys("capacity_error_ah capacity_error_is_assumed circuits"),
    "Identification": _keys("names soc correlation error_share"),
    "FitQuality": _keys("test role soc rmse_v"),
    "FitSettings": _keys("rc_pairs hysteresis ocv_form ocv_from_rests coulombic_efficiency circuit capacity_ah"),
    "BiasSettings": _keys("inputs gp_mean length_scale noise_v as_published"),
    "Validation": _keys("drives weight remainder plain_rmse_v corrected_rmse_v coverage"),
    "Remainder": _keys("rest_v load_share soc_error knee_share"),
    "Conditions": _keys("soc current_a temperature_celsius"),
    "RegressionBias": _keys(
        "inputs seen centre input_range bias_range_v period_s quadratic process residual_std_v", spread="scale"
    ),
    "Quadratic": _keys("coefficients"),
    "GaussianProcess": _keys("inducing weights explained length_scale signal_std noise_std log_likelihood"),
    "HistoryBias": _keys(
        "inputs seen scaling deviation covariance noise_v noise_per_c usual_states usual_std usual_activity own_circuit"
    ),
    "Scaling": _keys("capacity_ah coulombic_efficiency reference_celsius activation_k filter_taus_s hysteresis_rates"),
    "RegressorBias": _keys("inputs seen input_range regression"),
    "Regression": _keys("regressor centre scale rows probe"),
    "Probe": _keys("points mean std scikit_learn"),
    # The population file.
    "Variability": _keys("cells parameters values distribution"),
    "ResponseSurface": _keys("seen mean_v std_v lasting_share memory_s"),
    # The health file.
    "CellScore": _keys("cell cycles rmse coverage band_width constant_rmse line_rmse"),
    "Trained": _keys("nominal_ah combined one_feature regressor health_seen conditions_seen"),
    "Combined": _keys("design shape cv cc line"),
    "Design": _keys(
        "members cv_only_if_best weight_power error_quantile fewer_cells_power novelty_power disagreement stretch "
        "similar_length novelty_limit cell_to_cell_cc cell_to_cell_cv unseen_cells_cv"
    ),
    "Member": _keys("table columns kernel since_new unseen_part"),
    "Kernel": _keys("length linear noise least_std"),
    "ChargeLine": _keys("slope intercept error least_opening_v"),
    "Shape": _keys("nominal_ah levels_a windows settling shortest_cc"),
    "Examples": _keys("features health cell early"),
    "OneFeature": _keys("feature map seen half_width"),
    "RegressorHealth": _keys("shape used regression half_width"),
    "CapacityMap": _keys("below above knot"),
    # The study file.
    "Label": _keys("title note author saved_at"),
}
