"""Switching models with known parameters."""

from functools import cache

import cvol

TWO = {"p12": 0.02, "p21": 0.05}
THREE = {"p12": 0.02, "p13": 0.01, "p21": 0.03, "p23": 0.02, "p31": 0.01, "p32": 0.06}


def each(**columns):
    return {f"{name}[{k}]": x for name, row in columns.items() for k, x in enumerate(row, 1)}


GARCH = each(omega=(0.03, 0.6), alpha1=(0.03, 0.12), beta1=(0.85, 0.7))
CASES = {
    "constant": (cvol.MSGARCH(2, "constant"), {"mu": 0.1, **each(omega=(0.5, 3)), **TWO}),
    "garch": (cvol.MSGARCH(), {"mu": 0.05, **GARCH, **TWO}),
    "gjr-t": (
        cvol.MSGARCH(2, "gjr", "t"),
        {"mu": 0.05, **GARCH, **each(gamma1=(0.04, 0.15)), **TWO, "nu": 8},
    ),
    "long": (
        cvol.MSGARCH(3, "garch([1,3],2)", mean="zero"),
        THREE
        | each(omega=(0.02, 0.2, 1), alpha1=(0.02, 0.05, 0.1), alpha3=(0.01, 0.04, 0.1))
        | each(beta1=(0.5, 0.4, 0.3), beta2=(0.3, 0.3, 0.2)),
    ),
    "swarch": (cvol.SWARCH(), {"mu": 0.05, "omega": 0.4, "alpha1": 0.2, "g2": 5, **TWO}),
    "swarch-t": (
        cvol.SWARCH(3, 2, "t", leverage=True),
        {"mu": 0.05, "omega": 0.2, "alpha1": 0.05, "alpha2": 0.15, "gamma1": 0.2}
        | {"g2": 5, "g3": 25, **THREE, "nu": 8},
    ),
}


@cache
def returns(name, nobs, seed=1):
    model, params = CASES[name]
    return model.simulate(params, nobs, seed=seed)["return"]


@cache
def fitted(name, nobs=2000):
    return CASES[name][0].fit(returns(name, nobs))
