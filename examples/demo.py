"""From prices to a backtest and tomorrow's Value at Risk, on the euro's rate against the dollar."""

import cvol

prices = cvol.datasets.euro_rates()["USD"]
returns = cvol.log_returns(prices)
ensemble = cvol.Ensemble()
fit = ensemble.fit(returns)

print(f"The day after {returns.index[-1]:%Y-%m-%d}, for a long position of 1,000,000:")
for name, measure, level in (
    ("Value at Risk", fit.value_at_risk, 0.99),
    ("Expected shortfall", fit.expected_shortfall, 0.975),
):
    print(f"  {name} at {level:.1%}: {measure(level):.3%}, or {measure(level, value=1e6):,.0f}")

print(f"\n{fit.forecast(5)}\n")

print("Refitted every day, the 99% VaR should be exceeded on 1% of the days.")
for name, model in (("The ensemble's", ensemble), ("GARCH-normal's", cvol.Model())):
    hits = cvol.backtest(model, returns, window=1000, levels=0.99).table["hit_0.99"]
    pvalue = cvol.risk.conditional_coverage(hits, 0.99).pvalue
    outcome = "passes" if pvalue > 0.05 else "fails"
    print(
        f"  {name} was on {hits.mean():.2%} of {len(hits):,}, and {outcome} the test of "
        f"conditional coverage at 5% (p = {pvalue:.2f})."
    )

print(f"\nOne of the ensemble's {len(fit.members)} members:\n\n{fit.members['gjr'].summary()}")
