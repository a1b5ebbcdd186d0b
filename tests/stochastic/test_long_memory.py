"""Long-memory stochastic volatility, and the estimates of d."""

import numpy as np
import pytest
from scipy import linalg, optimize, signal, special, stats

import cvol
from cvol.diagnostics import gph, local_whittle

LMSV = cvol.LongMemorySV
NOISE_MEAN, NOISE_VARIANCE = -np.euler_gamma - np.log(2), np.pi**2 / 2


def fractional_weights(d, count):
    return np.cumprod(np.append(1, (np.arange(count - 1) + d) / np.arange(1, count)))


def fractional_noise(d, count, random):
    """By the exact weights, with a past ten times as long."""
    shocks = random.standard_normal(11 * count)
    return signal.fftconvolve(shocks, fractional_weights(d, 10 * count), "valid")[:count]


def returns_of(d, sigma, count, seed, phi=0.0):
    random = np.random.default_rng(seed)
    logs = signal.lfilter([sigma], [1, -phi], fractional_noise(d, count, random))
    return np.exp(logs / 2) * random.standard_normal(count)


RETURNS = returns_of(0.4, 0.8, 400, 0)


def test_the_likelihood_is_whittles_and_is_maximised():
    logs, angles = np.log((RETURNS - RETURNS.mean()) ** 2), 2 * np.pi * np.arange(1, 200) / 400
    powers, turn = np.abs(np.fft.fft(logs)[1:200]) ** 2 / 400, np.exp(1j * angles)

    def loss(x):
        shape = np.abs(1 - turn) ** (-2 * x[0]) / np.abs(1 - x[1] * turn - x[2] * turn**2) ** 2
        spectrum = x[3] ** 2 * shape + NOISE_VARIANCE
        return np.sum(np.log(2 * np.pi * spectrum) + powers / spectrum)

    assert LMSV(2).filter(RETURNS, [0, 0.3, 0.5, -0.2, 0.6]).loglik == pytest.approx(
        -loss([0.3, 0.5, -0.2, 0.6])
    )
    fit = LMSV(2).fit(RETURNS)
    limits = [(0, 0.99), (-2, 2), (-0.9999, 1), (0, 3)]
    assert fit.converged
    assert optimize.minimize(loss, fit.params[1:], bounds=limits).fun > -fit.loglik - 1e-6
    assert fit.params["mu"] == pytest.approx(logs.mean() - NOISE_MEAN)


@pytest.mark.parametrize(("d", "phi"), [(0.05, 0.0), (0.4, 0.5), (0.7, -0.3)])
def test_the_filter_is_the_best_linear_one_under_the_exact_weights(d, phi):
    count, past = 400, 4096
    weights = signal.lfilter([0.5], [1, -phi], fractional_weights(d, past + count + 20))
    loads = linalg.toeplitz(
        weights[past - 1 : -1], np.append(weights[past - 1 :: -1], np.zeros(419))
    )
    covariance = loads @ loads.T
    gains = np.linalg.solve(
        covariance[:count, :count] + NOISE_VARIANCE * np.eye(count), covariance[:count]
    )
    mean = 0.1 + (np.log(RETURNS**2) - 0.1 - NOISE_MEAN) @ gains
    variance = np.diag(covariance) - (gains * covariance[:count]).sum(axis=0)
    fit = LMSV(1, mean="zero").filter(RETURNS, [0.1, d, phi, 0.5])
    found = np.append(fit.smoothed_volatility**2, fit.forecast(20).variance)
    assert found == pytest.approx(np.exp(mean + variance / 2), rel=0.003)


def test_d_of_zero_is_the_short_memory_model():
    short, long = cvol.StochasticVolatility(), LMSV(1)
    path = short.simulate([0, 0.9, 0.5], 4000, seed=1)
    assert long.simulate([0, 0, 0.9, 0.5], 4000, seed=1).equals(path)
    kalman, whittle = short.fit(path["return"]), long.fit(path["return"], fixed={"d": 0})
    assert ((whittle.params - kalman.params) / kalman.std_errors()).abs().max() < 0.3
    assert whittle.std_errors().drop("d").tolist() == pytest.approx(
        kalman.std_errors().tolist(), rel=0.15
    )
    same = long.filter(path["return"], {**kalman.params, "d": 0})
    assert same.smoothed_volatility.equals(kalman.smoothed_volatility)
    assert same.value_at_risk(horizon=2, paths=999) == kalman.value_at_risk(horizon=2, paths=999)
    near = long.filter(path["return"], {**kalman.params, "d": 1e-7})
    assert near.value_at_risk() == pytest.approx(kalman.value_at_risk(), rel=1e-5)
    assert near.long_run_variance == pytest.approx(kalman.long_run_variance, rel=1e-5)


@pytest.mark.filterwarnings("ignore:From d = 0.75")
@pytest.mark.parametrize(("d", "sigma"), [(0.3, 1.0), (0.6, 0.5)])
@pytest.mark.study
def test_parameters_are_recovered_with_errors_of_the_right_size(d, sigma):
    fits = [LMSV().fit(returns_of(d, sigma, 3000, seed)) for seed in range(40)]
    z = np.array([(fit.params - [0, d, sigma]) / fit.std_errors() for fit in fits])
    z = z if d < 0.5 else z[:, 1:]
    assert np.abs(z.mean(axis=0)).max() < 0.5
    assert z.std(axis=0) == pytest.approx(1, abs=0.3)


def test_the_long_run_variance():
    spread = 0.25 * special.gamma(1 - 0.8) / special.gamma(1 - 0.4) ** 2
    fit = LMSV().filter(RETURNS, [1, 0.4, 0.5])
    assert fit.long_run_variance == pytest.approx(np.exp(1 + spread / 2), rel=1e-6)
    assert LMSV().filter(RETURNS, [1, 0.5, 0.5]).long_run_variance == np.inf
    with pytest.raises(cvol.ModelError, match="d = 1"):
        LMSV().filter(RETURNS, [1, 1, 0.5])


def test_gph_and_local_whittle_follow_their_definitions():
    x = fractional_noise(0.3, 1000, np.random.default_rng(1))
    angles, powers = (part[1:51] for part in signal.periodogram(x, 2 * np.pi))
    line = stats.linregress(np.log(4 * np.sin(angles / 2) ** 2), np.log(powers))
    best = optimize.minimize_scalar(
        lambda d: np.log(np.mean(angles ** (2 * d) * powers)) - 2 * d * np.log(angles).mean()
    )
    assert gph(1e6 * x + 3, 50).d == pytest.approx(-line.slope)
    assert local_whittle(x, 50).d == pytest.approx(best.x, abs=1e-6)
    assert (gph(x).bandwidth, local_whittle(x).bandwidth) == (31, 89)


@pytest.mark.parametrize("estimate", [gph, local_whittle])
@pytest.mark.study
def test_their_intervals_cover(estimate):
    random = np.random.default_rng(2)
    found = [estimate(fractional_noise(0.25, 500, random), 60) for _ in range(200)]
    assert np.mean([x.d for x in found]) == pytest.approx(0.25, abs=0.02)
    covered = [low < 0.25 < high for low, high in (x.interval(0.9) for x in found)]
    assert np.mean(covered) == pytest.approx(0.9, abs=0.06)


@pytest.mark.parametrize("estimate", [gph, local_whittle])
def test_series_that_they_cannot_serve(estimate):
    with pytest.warns(cvol.ModelWarning, match="Difference"):
        estimate(np.cumsum(np.random.default_rng(3).standard_normal(2000)))
    with pytest.raises(cvol.DataError, match="no power"):
        estimate(np.tile([1.0, -1.0], 50))
    with pytest.raises(cvol.ModelError, match="bandwidth"):
        estimate(RETURNS, 200)


def test_persistence_and_half_life_count_the_long_memory():
    returns, params = returns_of(0.4, 0.5, 100, 0), {"mu": 0.0, "phi1": 0.9, "sigma": 0.2}
    short, long = (LMSV(1).filter(returns, params | {"d": d}) for d in (0.0, 0.4))
    assert (short.persistence, short.half_life) == pytest.approx((0.9, np.log(0.5) / np.log(0.9)))
    response = signal.lfilter([1], [1, -0.9], fractional_weights(0.4, 1000))
    assert long.persistence == 1
    assert int(long.half_life) == np.flatnonzero(response > response.max() / 2)[-1]
