import numpy as np
import pytest
from scipy import stats

from fishcore.data.regression import regress


def test_line_agrees_with_scipy():
    generator = np.random.default_rng(1)
    x = generator.uniform(1e6, 2e6, 20)
    y = 3 + 2e-6 * x + generator.normal(size=20)
    ours, theirs = regress(y, {"constant": 1, "x": x}), stats.linregress(x, y)
    assert ours.coefficients.tolist() == pytest.approx([theirs.intercept, theirs.slope])
    assert ours.standard_errors["x"] == pytest.approx(theirs.stderr)
    assert ours.p_values["x"] == pytest.approx(theirs.pvalue)


def test_exact_durbin_watson_p_agrees_with_simulation():
    generator = np.random.default_rng(2)
    design = np.column_stack([np.ones(9), np.arange(9.0) ** 2])
    fit = regress(generator.normal(size=9).cumsum(), dict(zip("ab", design.T, strict=True)))
    errors = generator.normal(size=(9, 200_000))
    residuals = errors - design @ np.linalg.lstsq(design, errors)[0]
    statistics = (np.diff(residuals, axis=0) ** 2).sum(0) / (residuals**2).sum(0)
    assert fit.durbin_watson_p == pytest.approx(np.mean(statistics < fit.durbin_watson), abs=0.003)
