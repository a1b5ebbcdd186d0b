"""How often the tests of VaR and ES reject, on right and on wrong forecasts.

`python -m tests.risk.test_risk_tests_size` prints the table of the manual.
"""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from cvol import risk

NU, DRAWS = 5, 199
LAW = stats.t(NU)
COVERAGE = ["binomial", "binomial_score", "kupiec", "conditional_coverage"]
SHORTFALL = ["mcneil_frey", "acerbi_szekely_z1"]


def pvalues(rng, sigma, shocks, level):
    """Test forecasts which hold that the shocks are Student's t."""
    quantile = LAW.ppf(level)
    tail_mean = LAW.pdf(quantile) * (NU + quantile**2) / ((NU - 1) * (1 - level))
    series = sigma * shocks, sigma * quantile, sigma * tail_mean
    hits, pit, drawn = -shocks > quantile, LAW.cdf(shocks), {"draws": DRAWS, "seed": rng}
    tests = {name: getattr(risk, name)(hits, level) for name in COVERAGE} | {
        "independence": risk.independence(hits),
        "berkowitz": risk.berkowitz(pit),
        "berkowitz_tail": risk.berkowitz(pit, tail_level=level),
        "acerbi_szekely_z2": risk.acerbi_szekely(*series, level, **drawn),
    }
    for suffix, options in [("", drawn), (" asymptotic", {"method": "asymptotic"})]:
        tests["dynamic_quantile" + suffix] = risk.dynamic_quantile(
            hits, level, value_at_risk=series[1], **options
        )
        if hits.sum() >= 3:
            tests["weibull_duration" + suffix] = risk.weibull_duration(hits, **options)
            tests["mcneil_frey" + suffix] = risk.mcneil_frey(*series, volatility=sigma, **options)
    if hits.sum() >= 3:
        tests["acerbi_szekely_z1"] = risk.acerbi_szekely(*series, level, form="z1", **drawn)
    return {name: test.pvalue for name, test in tests.items()}


def rejections(nobs, level, records, distort=lambda shocks: shocks):
    """The share of rejections at 5%, among the records on which each test can run."""
    rng, rows = np.random.default_rng(7), []
    for _ in range(records):
        shocks = rng.standard_t(NU, nobs)
        # The volatility follows the latest shocks, as a model's would.
        recent = np.convolve(shocks**2, 0.9 ** np.arange(50))[: nobs - 1]
        sigma = np.sqrt(1 + 0.1 * np.append(0, recent))
        rows.append(pvalues(rng, sigma, distort(shocks), level))
    table = pd.DataFrame(rows)
    return (table <= 0.05).sum() / table.count()


@pytest.mark.slow
def test_size():
    rates = rejections(1000, 0.95, 300)
    rates = rates[~rates.index.str.endswith("asymptotic")]
    assert rates.between(0.01, 0.11).all(), rates


@pytest.mark.parametrize(
    ("distort", "tests"),
    [
        (lambda z: 1.4 * z, [*COVERAGE, "berkowitz", "acerbi_szekely_z2", "dynamic_quantile"]),
        (lambda z: np.where(z < -LAW.ppf(0.95), 1.4 * z, z), [*SHORTFALL, "berkowitz_tail"]),
        (lambda z: np.repeat(z[::2], 2), ["independence", "dynamic_quantile", "weibull_duration"]),
    ],
    ids=["scale", "tail", "clusters"],
)
@pytest.mark.study
def test_power(distort, tests):
    rates = rejections(1000, 0.95, 20, distort)[tests]
    assert (rates >= 0.85).all(), rates


if __name__ == "__main__":
    designs = (250, 0.99), (1000, 0.975), (4000, 0.95)
    print(pd.DataFrame({design: 100 * rejections(*design, 1000) for design in designs}).round(1))
