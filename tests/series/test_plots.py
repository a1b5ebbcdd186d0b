"""The plots of a series draw the numbers that they claim to, where they are told to."""

import io

import matplotlib
import numpy as np
import pytest
from matplotlib import pyplot
from numpy.testing import assert_allclose
from scipy import stats

import cvol
from tests.support.series_cases import daily

matplotlib.use("agg")

RV = daily()["rv"].rename(r"US$ \nosuch{ per A$")
FIT = cvol.HAR(transform="log").fit(RV)


@pytest.fixture(autouse=True)
def _closed():
    yield
    pyplot.close("all")


@pytest.mark.parametrize(
    ("model", "data"),
    [(cvol.HAR(horizon=5), RV), (cvol.ARIMA(1, 1), np.log(RV.to_numpy())), (cvol.ARFIMAX(), RV)],
    ids=["har", "arima", "arfimax"],
)
def test_every_kind_is_drawn_on_the_given_axes(model, data):
    fit = model.fit(data)
    figure, axes = pyplot.subplots(5)
    for kind, ax in zip(("fitted", "residuals", "qq", "histogram"), axes, strict=False):
        assert fit.plot(kind, ax=ax) is figure
    assert fit.forecast().plot(ax=axes[-1]) is figure
    assert all(ax.has_data() for ax in axes)
    assert pyplot.get_fignums() == [figure.number]
    figure.savefig(io.BytesIO(), dpi=30)


def test_the_default_is_the_series_with_its_fitted_values():
    (ax,) = FIT.plot().axes
    assert FIT.observed.equals(RV)
    assert_allclose(ax.lines[0].get_ydata(), RV)
    assert_allclose(ax.lines[1].get_ydata(), FIT.fitted)
    assert ax.get_yscale() == "log"
    assert ax.get_title("left").startswith(RV.name)


def test_residuals_lie_between_two_deviations():
    errors, upper, lower = (line.get_ydata() for line in FIT.plot("residuals").axes[0].lines)
    assert_allclose(errors, FIT.residuals)
    assert_allclose(upper, 2 * FIT.error_variance**0.5)
    assert_allclose(lower, -upper)


def test_quantiles_and_density_are_those_of_the_models_distribution():
    heavy = cvol.ARFIMAX(dist="t", transform="log").fit(RV, fixed={"nu": 5})
    for fit, dist in (FIT, stats.norm()), (heavy, stats.t(5, scale=0.6**0.5)):
        z = np.sort(fit.std_residuals.dropna())
        expected, drawn = fit.plot("qq").axes[0].lines[-1].get_data()
        assert_allclose(drawn, z)
        assert_allclose(expected, dist.ppf((np.arange(len(z)) + 0.5) / len(z)), atol=1e-9)
        grid, density = fit.plot("histogram").axes[0].lines[0].get_data()
        assert_allclose(density, dist.pdf(grid))


def test_a_forecast_follows_the_last_values():
    forecast = FIT.forecast(10)
    (ax,) = cvol.plots.series_forecast(forecast, history=30).axes
    assert_allclose(ax.lines[0].get_data(), [np.arange(-29, 1), RV[-30:]])
    widest, mean = ax.patches[0].get_data(), ax.patches[-1].get_data()
    assert_allclose(np.column_stack([widest.baseline, widest.values]), forecast.interval(0.95))
    assert_allclose(mean.values, forecast.mean)
    assert ax.get_ylim()[0] < widest.baseline.min() < widest.values.max() < ax.get_ylim()[1]
    assert ax.get_xlabel() == "periods after 2022-04-19"


def test_what_is_not_offered_is_refused():
    with pytest.raises(cvol.ModelError, match=r"and not returns\. Use one of 'fitted'"):
        FIT.plot("volatility")
    with pytest.raises(cvol.ModelError, match="kind must be one of"):
        FIT.plot("fan")
    with pytest.raises(cvol.ModelError, match=r"must be a cvol\.SeriesFit"):
        cvol.plots.fitted(RV)
