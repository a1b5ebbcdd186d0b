"""From prices to a backtest and tomorrow's Value at Risk, on the euro's rate against the dollar."""

import cvol

prices = cvol.datasets.euro_rates()["USD"]
returns = cvol.log_returns(prices)
ensemble = cvol.Ensemble()
fit = ensemble.fit(returns)

print(fit.summary(), end="\n\n")
print(fit.forecast(5), end="\n\n")

for name, model in (("For comparison, GARCH-normal", cvol.Model()), ("The ensemble", ensemble)):
    hits = cvol.backtest(model, returns, window=1000, levels=0.99).table["hit_0.99"]
    pvalue = cvol.risk.conditional_coverage(hits, 0.99).pvalue
    outcome = "passes" if pvalue > 0.05 else "fails"
    print(f"{name}, refitted daily:")
    print(f"  The 99% VaR was exceeded on {hits.mean():.2%} of {len(hits):,} days.")
    print(f"  It {outcome} the test of conditional coverage at the 5% level (p = {pvalue:.2f}).\n")

print(f"The day after {returns.index[-1]:%Y-%m-%d}, for a long position of 1,000,000:")
for name, measure, level in (
    ("Value at Risk", fit.value_at_risk, 0.99),
    ("Expected shortfall", fit.expected_shortfall, 0.975),
):
    print(f"  {name} at {level:.1%}: {measure(level):.3%}, or {measure(level, value=1e6):,.0f}")
