"""A saved scikit-learn model names no folder and no code, and opens with other versions of scikit-learn."""

import inspect
import json
from pathlib import Path

import numpy as np
import pytest
from sklearn.base import clone
from sklearn.ensemble import RandomForestRegressor, StackingRegressor
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import RBF, WhiteKernel
from sklearn.linear_model import Ridge, RidgeCV
from sklearn.model_selection import GridSearchCV, KFold, TimeSeriesSplit
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import StandardScaler

import workbench as wb
from workbench.core.regression import Regression
from workbench.io.saved.plain import from_plain, to_plain
from workbench.io.saved.recipe import from_recipe, to_recipe
from workbench.io.saved.recipe_vocabulary import MODULE_OF, allowed_class, allows_text
from workbench.io.saved.unprobed_regression import with_probe

FIXTURES = Path(__file__).parents[1] / "fixtures"
POINTS = np.abs(np.random.default_rng(0).normal(size=(60, 3)))
TARGETS = np.sin(POINTS @ [1, 2, 0.5]) + 2


def made(name, **parameters):
    return {"class": name, "parameters": parameters}


def pipeline(*steps, **parameters):
    return made("Pipeline", steps=[{"tuple": [f"step{k}", step]} for k, step in enumerate(steps)], **parameters)


PIPELINE = pipeline(made("StandardScaler"), made("Ridge"))


def search(grid, estimator=PIPELINE):
    return made("GridSearchCV", estimator=estimator, param_grid=grid, cv=2)


def health_model_with(recipe, folder):
    saved = json.loads((FIXTURES / "soh-format-2-ridge.json").read_text())
    saved["model"]["regressor"]["regression"]["regressor"] = recipe
    (folder / "soh.json").write_text(json.dumps(saved))
    return folder / "soh.json"


@pytest.mark.parametrize(
    "recipe",
    [
        pipeline(made("Ridge"), memory="cache"),
        search({"dict": {"memory": ["cache"]}}),
        search({"dict": {"memory": ["passthrough"]}}),
        search([{"dict": {"memory": {"array": ["cache"]}}}]),
        search({"dict": {"step0__memory": {"tuple": ["cache"]}}}, pipeline(PIPELINE)),
        search({"dict": {"param_grid": [{"dict": {"memory": ["cache"]}}]}}, search({"dict": {}})),
        search({"dict": {"pre_dispatch": ["n_jobs"]}}, search({"dict": {}})),
        made("RandomizedSearchCV", estimator=PIPELINE, param_distributions={"dict": {"memory": ["cache"]}}),
        search({"dict": {"step0": [made("CountVectorizer", input="filename")]}}),
        pipeline(made("FunctionTransformer", func="os.system"), made("Ridge")),
        made("RFE", estimator=made("Ridge"), importance_getter="__class__.__init__.__globals__"),
        made("Ridge", solver="../cache"),
        made("os.system"),
    ],
)
def test_a_file_that_names_a_folder_or_code_is_refused(recipe, tmp_path):
    with pytest.raises(wb.ReadError, match=r"a saved model may (not name|name no folder)"):
        wb.load_soh(health_model_with(recipe, tmp_path))


@pytest.mark.parametrize("recipe", ["ridge", None, [made("Ridge")], made("RBF")])
def test_what_is_no_regressor_is_refused(recipe, tmp_path):
    with pytest.raises(wb.ReadError, match="is damaged"):
        wb.load_soh(health_model_with(recipe, tmp_path))


def test_a_cache_folder_is_not_saved(tmp_path):
    cached = make_pipeline(StandardScaler(), Ridge(), memory=str(tmp_path / "cache"))
    assert "cache" not in json.dumps(to_recipe(cached))
    with pytest.raises(wb.WorkbenchError, match="cannot be saved, because it holds memory='cache'"):
        to_recipe(GridSearchCV(cached, {"memory": ["cache"]}))


def test_a_word_is_allowed_only_where_scikit_learn_takes_it_for_a_choice_or_a_label():
    """By scikit-learn's own table of constraints. Each parameter that takes any text at all is listed here."""
    takes_any_text = {
        name
        for kind in filter(None, map(allowed_class, MODULE_OF))
        for name in inspect.signature(kind).parameters
        if any(one is str for one in getattr(kind, "_parameter_constraints", {}).get(name, ()))
    }
    harmless = {"fill_value", "importance_getter", "threshold", "verbose_feature_names_out"}
    assert takes_any_text - harmless - {"refit", "resource", "scoring"} == {"memory", "pre_dispatch"}
    assert {name for name in takes_any_text if allows_text(name, "cache")} <= {"refit", "resource", "scoring"}


@pytest.mark.parametrize("name", ["scale", "transformer", "my step"])
def test_a_search_may_leave_out_a_step_of_any_name(name):
    searching = GridSearchCV(Pipeline([(name, StandardScaler()), ("fit", Ridge())]), {name: ["passthrough"]})
    assert from_recipe(to_recipe(searching)).param_grid == {name: ["passthrough"]}


def test_only_what_the_user_set_is_saved():
    assert to_recipe(RidgeCV()) == made("RidgeCV")
    assert to_recipe(RandomForestRegressor(max_features=1, n_jobs=4)) == made("RandomForestRegressor", max_features=1)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("version", ["1.5", "1.10"])
def test_every_model_that_earlier_formats_could_save_still_trains_and_saves(version):
    """The fixtures have each regressor and transformer with its defaults spelled out, and some that hold others."""
    recipes = json.loads((FIXTURES / f"recipes-scikit-learn-{version}.json").read_text())
    assert len(recipes) > 90
    for recipe in recipes:
        regressor = from_recipe(json.loads(json.dumps(to_recipe(from_recipe(recipe)))))
        assert regressor.fit(POINTS, TARGETS).predict(POINTS).size == len(POINTS)


def saved(regressor):
    return json.loads(json.dumps(to_plain(Regression.trained(regressor, POINTS, TARGETS, 0.0))))


def process(kernel):
    return GaussianProcessRegressor(kernel, optimizer=None)


def test_a_model_that_changed_only_between_its_training_rows_is_noticed():
    original, changed = process(RBF(1.0)), process(RBF(0.5))
    rows = np.array(saved(original)["rows"])
    at_the_rows = [clone(one).fit(rows[:, :-1], rows[:, -1]).predict(rows[:, :-1]) for one in (original, changed)]
    assert at_the_rows[0] == pytest.approx(at_the_rows[1], abs=1e-4)

    regression = from_plain(Regression, saved(original) | {"regressor": to_recipe(changed)})
    with pytest.warns(wb.WorkbenchWarning, match="predicts differently"):
        regression.mean(POINTS)


def test_a_band_that_changed_about_the_same_mean_is_noticed():
    original, wider = process(RBF(1.0) + WhiteKernel(0.1)), process(4 * RBF(1.0) + WhiteKernel(0.4))
    with pytest.warns(wb.WorkbenchWarning, match="predicts differently"):
        from_plain(Regression, saved(original) | {"regressor": to_recipe(wider)}).mean(POINTS)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "regressor",
    [
        process(RBF(1.0)),
        RandomForestRegressor(5),
        RidgeCV(cv=TimeSeriesSplit(3)),
        GridSearchCV(Ridge(), {"alpha": range(1, 3)}, cv=KFold(2, shuffle=True, random_state=1)),
        StackingRegressor([("a", Ridge()), ("b", Ridge(9))], cv=2),
    ],
)
def test_the_same_model_gets_no_warning(regressor):
    regression = from_plain(Regression, saved(regressor))
    assert np.isfinite(regression.mean(POINTS)).all() and regression.doubts == ()


def test_an_old_file_says_when_its_check_is_blind():
    old = saved(process(RBF(1.0)))
    old["first_predictions"] = [row[-1] for row in old["rows"][:20]]
    (note,) = from_plain(Regression, with_probe({"regression": old})["regression"]).doubts
    assert "cannot show whether" in note.text
    assert wb.load_soh(FIXTURES / "soh-format-2-ridge.json").record.model.regressor.regression.doubts == ()


@pytest.mark.filterwarnings("ignore::workbench.WorkbenchWarning")
def test_the_warning_reaches_the_pages(tmp_path):
    path = health_model_with(made("Ridge", alpha=1e4), tmp_path)
    cv = wb.models.Cv(data=wb.dataset("simulated-nmc-ageing").path("Cell 4"), health_model=path)
    assert "predicts differently" in cv.result.notes[-1].text

    cell = json.loads((FIXTURES / "cell-format-3.json").read_text())
    cell["biases"]["ridge"]["model"]["regression"]["regressor"] = made("Ridge", alpha=1e4)
    (tmp_path / "cell.json").write_text(json.dumps(cell))
    assert "predicts differently" in wb.load(tmp_path / "cell.json").notes[-1].text
