"""Plots draw the numbers that they claim to, where they are told to."""

import io
import sys

import matplotlib
import numpy as np
import pytest
from matplotlib import pyplot
from numpy.testing import assert_allclose
from scipy import stats

import cvol
from cvol import plots
from tests.support.cases import yen

matplotlib.use("agg")

NAME = r"US$ \nosuch{ per A$"
Y = yen().rename(NAME)
FIT = cvol.Model("ar(1)", "gjr", "t").fit(Y, hold_back=2)
DRAWINGS = {
    "acf": lambda **options: plots.acf(Y, **options),
    "pacf": lambda **options: plots.pacf(FIT.std_residuals, of="squares", **options),
    "fan": FIT.forecast(5, paths=2000).plot,
    "violations": cvol.backtest(FIT.model, Y, 500, 50).plot,
    "one step": FIT.forecast().plot,
    **{
        kind: lambda kind=kind, **options: FIT.plot(kind, **options)
        for kind in ("volatility", "qq", "histogram", "news_impact")
    },
}


@pytest.fixture(autouse=True)
def _never_shown(monkeypatch):
    monkeypatch.delattr(pyplot, "show")
    yield
    pyplot.close("all")


@pytest.mark.parametrize("draw", DRAWINGS.values(), ids=DRAWINGS)
def test_each_plot_renders_on_its_own_or_on_given_axes(draw):
    draw().savefig(io.BytesIO(), format="raw")
    figure, (unused, ax) = pyplot.subplots(2)
    assert draw(ax=ax) is figure
    assert ax.has_data()
    assert not unused.has_data()


def test_the_volatility_band():
    ax = FIT.plot().axes[0]
    returns, upper, lower = (line.get_ydata() for line in ax.lines)
    assert_allclose(returns, Y)
    assert_allclose(upper - lower, 4 * FIT.volatility)
    assert ax.get_title("left").startswith(NAME)


def test_quantiles_and_density_are_the_fitted_distributions():
    nu, z = FIT.params["nu"], FIT.std_residuals.dropna()
    distribution = stats.t(nu, scale=np.sqrt(1 - 2 / nu))
    expected, found = FIT.plot("qq").axes[0].lines[-1].get_data()
    assert_allclose(distribution.cdf(expected), (np.arange(598) + 0.5) / 598)
    assert_allclose(found, np.sort(z))
    grid, density = FIT.plot("histogram").axes[0].lines[0].get_data()
    assert_allclose(density, distribution.pdf(grid))


def test_the_grid_of_correlograms():
    axes = plots.correlations(Y, 5).axes
    heights = [segment[1, 1] for segment in axes[2].collections[0].get_segments()]
    assert_allclose(heights, cvol.diagnostics.acf((Y - Y.mean()) ** 2, 5)[1:])
    assert axes[5].get_title("left").endswith("PACF of absolute values")


def test_the_fan_holds_the_intervals():
    forecast = FIT.forecast(4, paths=2000)
    upper, _, lower = forecast.plot().axes[0].patches[1].get_data()
    assert_allclose(np.column_stack([lower, upper]), forecast.interval(0.95))


def test_a_missing_extra_names_the_install_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    with pytest.raises(ModuleNotFoundError, match=r"pip install '\.\[plot\]'"):
        FIT.plot()


def test_violations_are_marked():
    test = cvol.backtest(FIT.model, Y, 300, 50)
    marked = test.plot(0.95).axes[0].lines[-1].get_ydata()
    assert_allclose(marked, test.table["return"][test.table["hit_0.95"]])
    with pytest.raises(cvol.ModelError, match=r"must be a cvol\.Fit"):
        plots.qq(Y)


def test_a_fit_of_stochastic_volatility_draws_its_band():
    fit = cvol.StochasticVolatility().fit(yen())
    upper = fit.plot().axes[0].lines[1].get_ydata()
    assert_allclose(upper, fit.mean + 2 * fit.volatility)
