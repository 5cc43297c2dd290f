"""All that a saved regressor may name. Whatever is not listed here is neither saved nor opened.

Numbers cannot name a file or code, but classes and text can. So each class here only computes on arrays, and text is
allowed only in the parameters where scikit-learn takes it for a choice or a label.
"""

import re
from importlib import import_module

_CLASSES_BY_MODULE = {
    "cluster": "Birch BisectingKMeans KMeans MiniBatchKMeans",
    "compose": "ColumnTransformer TransformedTargetRegressor",
    "cross_decomposition": "CCA PLSCanonical PLSRegression PLSSVD",
    "decomposition": """DictionaryLearning FactorAnalysis FastICA IncrementalPCA KernelPCA LatentDirichletAllocation
        MiniBatchDictionaryLearning MiniBatchNMF MiniBatchSparsePCA NMF PCA SparseCoder SparsePCA TruncatedSVD""",
    "dummy": "DummyRegressor",
    "ensemble": """AdaBoostRegressor BaggingRegressor ExtraTreesRegressor GradientBoostingRegressor
        HistGradientBoostingRegressor RandomForestRegressor RandomTreesEmbedding StackingRegressor VotingRegressor""",
    "feature_extraction.text": "TfidfTransformer",
    "feature_selection": "RFE RFECV SelectFromModel SequentialFeatureSelector VarianceThreshold",
    "gaussian_process": "GaussianProcessRegressor",
    "gaussian_process.kernels": """ConstantKernel DotProduct ExpSineSquared Exponentiation Matern PairwiseKernel
        Product RBF RationalQuadratic Sum WhiteKernel""",
    "impute": "IterativeImputer KNNImputer MissingIndicator SimpleImputer",
    "isotonic": "IsotonicRegression",
    "kernel_approximation": "AdditiveChi2Sampler Nystroem PolynomialCountSketch RBFSampler SkewedChi2Sampler",
    "kernel_ridge": "KernelRidge",
    "linear_model": """ARDRegression BayesianRidge ElasticNet ElasticNetCV GammaRegressor HuberRegressor Lars LarsCV
        Lasso LassoCV LassoLars LassoLarsCV LassoLarsIC LinearRegression OrthogonalMatchingPursuit
        OrthogonalMatchingPursuitCV PassiveAggressiveRegressor PoissonRegressor QuantileRegressor RANSACRegressor Ridge
        RidgeCV SGDRegressor TheilSenRegressor TweedieRegressor""",
    "manifold": "Isomap LocallyLinearEmbedding",
    "model_selection": """GridSearchCV HalvingGridSearchCV HalvingRandomSearchCV KFold LeaveOneOut RandomizedSearchCV
        ShuffleSplit TimeSeriesSplit""",
    "neighbors": "KNeighborsRegressor KNeighborsTransformer RadiusNeighborsRegressor RadiusNeighborsTransformer",
    "neural_network": "BernoulliRBM MLPRegressor",
    "pipeline": "FeatureUnion Pipeline",
    "preprocessing": """Binarizer FunctionTransformer KBinsDiscretizer MaxAbsScaler MinMaxScaler Normalizer
        OneHotEncoder PolynomialFeatures PowerTransformer QuantileTransformer RobustScaler SplineTransformer
        StandardScaler TargetEncoder""",
    "random_projection": "GaussianRandomProjection SparseRandomProjection",
    "svm": "LinearSVR NuSVR SVR",
    "tree": "DecisionTreeRegressor ExtraTreeRegressor",
}
MODULE_OF = {name: module for module, names in _CLASSES_BY_MODULE.items() for name in names.split()}

# These take one word from a list that scikit-learn checks.
_CHOICES = """activation algorithm alpha_H alpha_bounds batch_size beta_loss bisecting_strategy categorical_features
    categories constant_value_bounds criterion cv density direction drop dual early_stopping eigen_solver encode
    error_score extrapolation feature_name_combiner feature_names_out features fit_algorithm fun gamma gamma_bounds
    gcv_mode handle_missing handle_unknown imputation_order increasing init initial_strategy interaction_cst
    iterated_power kernel knots learning_method learning_rate length_scale_bounds link loss max_features max_resources
    method metric min_resources mode n_candidates n_components n_features_to_select n_init n_iter neighbors_algorithm
    noise_level_bounds norm optimizer order out_of_bounds output_distribution path_method penalty periodicity_bounds
    power_iteration_normalizer precompute quantile_method remainder resource rotation scoring selection
    sigma_0_bounds smooth solver sparse splitter strategy svd_method svd_solver target_type transform_algorithm weights
    whiten whiten_solver"""
# These hold the user's own names for steps and scores, which are only ever compared.
_LABELS = "estimators refit steps transform_input transformer_list transformers"
_TEXT_IN = {
    **dict.fromkeys(_CHOICES.split(), r"[a-zA-Z][\w+ -]*"),
    **dict.fromkeys(_LABELS.split(), r".*"),
    "threshold": r"([\d.e+ -]+\* *)?(mean|median)",
    "importance_getter": r"auto|([a-z]\w*\.)*(coef_|feature_importances_)",
}


def allowed_class(name: str) -> type | None:
    """None if it is not allowed, or this scikit-learn does not have it."""
    try:
        return getattr(import_module(f"sklearn.{MODULE_OF[name]}"), name, None) if name in MODULE_OF else None
    except ImportError:  # it is experimental, and the user has not enabled it
        return None


def allows_text(parameter: str, text: str) -> bool:
    return parameter in _TEXT_IN and re.fullmatch(_TEXT_IN[parameter], text) is not None
