import numpy as np
import pytest
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import RBF, DotProduct, WhiteKernel

from workbench.core.health.gaussian_process import FeatureGp, Kernel


def test_predictions_and_left_out_errors_agree_with_scikit_learn():
    random = np.random.default_rng(0)
    x, new = random.normal(size=(40, 3)), random.normal(size=(10, 3))
    y, groups = np.sin(x[:, 0]) + x[:, 1], np.arange(40) % 4
    process = FeatureGp(x, y, Kernel(1.3, 1.0, 0.03))
    points, others = ((one - x.mean(axis=0)) / x.std(axis=0) / np.sqrt(3) for one in (x, new))

    def peer(rows):
        kernel = DotProduct(1.0) + RBF(1.3) + WhiteKernel(0.03)
        return GaussianProcessRegressor(kernel, optimizer=None).fit(points[rows], y[rows] - y.mean())

    mean, deviation = peer(slice(None)).predict(others, return_std=True)
    assert np.array(process.predict(new)) == pytest.approx(np.array([mean + y.mean(), deviation**2]), abs=1e-7)
    without = peer(groups != 2).predict(points[groups == 2]) + y.mean()
    assert process.left_out(groups)[0][groups == 2] == pytest.approx(without - y[groups == 2], abs=1e-7)
