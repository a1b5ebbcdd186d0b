"""Stochastic volatility: the log variance is a hidden process with shocks of its own."""
