"""Statistical tests on series and on fits. The names in ``__all__`` are public."""

from cvol._base.hypothesis import HypothesisTest
from cvol.diagnostics._asymmetry import sign_bias
from cvol.diagnostics._bds import bds
from cvol.diagnostics._correlogram import acf, pacf
from cvol.diagnostics._edf import anderson_darling, cramer_von_mises, kolmogorov_smirnov, kuiper
from cvol.diagnostics._heteroskedasticity import arch_lm, breusch_pagan, glejser, harvey, tse, white
from cvol.diagnostics._memory import MemoryEstimate, gph, local_whittle
from cvol.diagnostics._nesting import likelihood_ratio
from cvol.diagnostics._parameters import nyblom, score_test, wald
from cvol.diagnostics._portmanteau import (
    box_pierce,
    ljung_box,
    weighted_arch_lm,
    weighted_ljung_box,
)
from cvol.diagnostics._serial import breusch_godfrey, durbin_watson
from cvol.diagnostics._shape import adjusted_pearson, describe, jarque_bera, shapiro_wilk, zero_mean

__all__ = [
    "HypothesisTest",
    "MemoryEstimate",
    "acf",
    "adjusted_pearson",
    "anderson_darling",
    "arch_lm",
    "bds",
    "box_pierce",
    "breusch_godfrey",
    "breusch_pagan",
    "cramer_von_mises",
    "describe",
    "durbin_watson",
    "glejser",
    "gph",
    "harvey",
    "jarque_bera",
    "kolmogorov_smirnov",
    "kuiper",
    "likelihood_ratio",
    "ljung_box",
    "local_whittle",
    "nyblom",
    "pacf",
    "score_test",
    "shapiro_wilk",
    "sign_bias",
    "tse",
    "wald",
    "weighted_arch_lm",
    "weighted_ljung_box",
    "white",
    "zero_mean",
]
