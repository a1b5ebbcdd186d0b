"""Kim's (2019) comparison of ARCH(5) and GARCH(1,1) by their 5% VaR, on any file of daily prices.

Usage: python examples/kim_study.py [FILE [COLUMN]]. With no file, it takes the Swedish krona.
"""

import itertools
import sys

import cvol

prices = cvol.read_series(*sys.argv[1:3]) if sys.argv[1:] else cvol.datasets.euro_rates()["SEK"]
returns = cvol.log_returns(prices)

print("model        distribution      window   violations   trials   share   exact binomial p")
for variance, law, years in itertools.product(["arch(5)", "garch(1,1)"], ["normal", "t"], [1, 2]):
    test = cvol.backtest(cvol.Model("constant", variance, law), returns, 256 * years, levels=0.95)
    hits = test.table["hit_0.95"]
    print(
        f"{variance:12} {law:8} {years} year   {hits.sum():10} {len(hits):8}   {hits.mean():.2%}"
        f"   {cvol.risk.binomial(hits, 0.95).pvalue:.4f}"
    )
