"""The models written out from their textbook equations, sharing no code with cvol."""

import math
from functools import cache, partial

import numpy as np
from scipy import integrate, special, stats


class Law:
    """A density with mean 0 and variance 1, whose moments come from adaptive quadrature."""

    def __init__(self, name, nu=None, skew=None, shape=None, kurt=None):
        self.mode = 0.0
        if name == "jsu":
            raw = stats.johnsonsu(-skew, nu)
            self.exact = stats.johnsonsu(-skew, nu, -raw.mean() / raw.std(), 1 / raw.std())
        elif name in ("t", "skewt"):
            self.exact = stats.t(nu, scale=math.sqrt(1 - 2 / nu))
        elif name in ("ged", "sged"):
            self.exact = stats.gennorm(nu, scale=1 / stats.gennorm(nu).std())
        else:
            self.exact = stats.norm()
        self.logpdf = self.exact.logpdf
        if name == "gt":
            self.logpdf = generalized_t(shape, nu / shape)
        if name == "gram-charlier":
            series = np.polynomial.HermiteE([1, 0, 0, skew / 6, kurt / 24])
            self.logpdf = lambda z: stats.norm.logpdf(z) + np.log(series(np.clip(z, -1e9, 1e9)))
        if name in ("skewt", "sged"):
            size = self.expect(abs)
            mean = size * (skew - 1 / skew)
            deviation = math.sqrt((1 - size**2) * (skew**2 + skew**-2) + 2 * size**2 - 1)
            self.mode = -mean / deviation

            def logpdf(z):
                x = mean + deviation * z
                height = math.log(2 * deviation / (skew + 1 / skew))
                return height + self.exact.logpdf(x / skew ** np.sign(x))

            self.logpdf = logpdf

    @cache  # noqa: B019
    def half_moments(self, power):
        """E[|z|^power; z < 0] and E[|z|^power; z > 0]."""
        return [self.expect(lambda z: np.abs(z) ** power, *x) for x in ((-np.inf, 0), (0, np.inf))]

    def mean_news(self, news, power):
        """E[news(z)], for news that grow as this power of |z| on each side of zero."""
        lower, upper = self.half_moments(power)
        return news(-1.0) * lower + news(1.0) * upper

    def expect(self, function, low=-np.inf, high=np.inf):
        """The integral of function(z) f(z); the function must take arrays."""
        edges = np.array(sorted({low, high, *(x for x in (0.0, self.mode) if low < x < high)}))

        def integrand(z):
            with np.errstate(all="ignore"):
                return np.nan_to_num(function(z) * np.exp(self.logpdf(z)), posinf=0)

        return integrate.tanhsinh(integrand, edges[:-1], edges[1:], minlevel=5).integral.sum()


def generalized_t(p, q):
    """McDonald and Newey's log density, in their parameters."""
    sigma = math.sqrt(special.beta(1 / p, q) / special.beta(3 / p, q - 2 / p)) / q ** (1 / p)
    height = math.log(p / (2 * sigma * q ** (1 / p) * special.beta(1 / p, q)))
    return lambda z: height - (q + 1 / p) * np.log1p(np.abs(z / sigma) ** p / q)


_law = cache(Law)


def distribution(name, params):
    return _law(name, *map(params.get, ("nu", "skew", "shape", "kurt")))


def lagged(params, stem):
    """{lag: value} for the parameters named stem1, stem2 and so on."""
    return {
        int(name[len(stem) :]): x
        for name, x in params.items()
        if name != stem and name.rstrip("0123456789") == stem
    }


def residual(deviations, e, t, ar, ma):
    if not (ar or ma) or t < max(ar, default=0):
        return deviations[t]
    explained = sum(a * deviations[t - i] for i, a in ar.items())
    return deviations[t] - explained - sum(m * e[t - j] for j, m in ma.items() if t >= j)


def startup_variance(y, e, params, init):
    if init in ("sample", "presample"):
        return np.mean(e**2)
    if init == "smoothed":
        return 0.7 ** len(e) * np.mean(e**2) + 0.3 * np.sum(0.7 ** np.arange(len(e)) * e**2)
    if init == "backcast":
        ar = lagged(params, "ar")
        first = max(ar, default=0)
        columns = [y[first - i : -i] for i in ar] + [np.ones(len(y) - first)] * ("mu" in params)
        u = y[first:]
        if columns:
            design = np.column_stack(columns)
            u = u - design @ np.linalg.lstsq(design, u, rcond=None)[0]
        return np.average(u[:75] ** 2, weights=0.94 ** np.arange(75))
    return init


def fraction(d, lags):
    """The coefficients of (1 - L)^d, from lag 0."""
    return special.binom(d, np.arange(lags + 1)) * (-1.0) ** np.arange(lags + 1)


class Fractional:
    """The step of FIGARCH, HYGARCH, FIAPARCH or FIEGARCH."""

    def __init__(self, text, shocks, params, rough, start, init):
        orders = text.rstrip(")").split(",")
        self.lags = int(orders[2]) if len(orders) > 2 else 1000
        self.params, self.start, self.power = params, start, params.get("delta", 2)
        self.beta, phi = lagged(params, "beta"), lagged(params, "phi")
        self.alpha, self.gamma = lagged(params, "alpha"), lagged(params, "gamma")
        self.order = max([1, *self.alpha, *phi, *self.beta])
        if self.alpha:
            self.weights, self.mean_size = (
                fraction(-params["d"], self.lags),
                shocks.mean_news(abs, 1),
            )
            return
        difference = params.get("amplitude", 1) * fraction(params["d"], self.lags)
        difference[0] = 1
        polynomial = [1, *(-x for x in phi.values())]
        self.weights = -np.convolve(polynomial, difference)[1 : self.lags + 1]
        self.weights[: len(self.beta)] -= list(self.beta.values())
        self.unseen = start ** (self.power / 2) * shocks.mean_news(self.news, self.power)
        if init in ("sample", "presample"):
            self.unseen = np.mean(self.news(rough))
        if init == "sample":
            self.start = np.mean(np.abs(rough) ** self.power) ** (2 / self.power)

    def news(self, e):
        return (np.abs(e) - self.gamma.get(1, 0) * e) ** self.power

    def step(self, t, e, h, outside):
        past = {j: h[t - j] if t >= j else self.start for j in self.beta}
        state = self.params["omega"] + outside[t]
        if self.alpha:
            z = (e[:t] / np.sqrt(h[:t]))[::-1][: self.lags]
            for i in self.alpha:
                g = (self.alpha[i] * (np.abs(z) - self.mean_size) + self.gamma[i] * z)[i - 1 :]
                state += self.weights[: len(g)] @ g
            return math.exp(state + sum(b * math.log(past[j]) for j, b in self.beta.items()))
        news = np.append(self.news(e[:t])[::-1], np.full(self.lags, self.unseen))[: self.lags]
        state += sum(b * past[j] ** (self.power / 2) for j, b in self.beta.items())
        return (state + self.weights @ news) ** (2 / self.power)


class RandomCoefficients:
    """The step of CHARMA or, given the returns, of RCA. `x` has the regressors by name."""

    def __init__(self, params, start, init, returns, x):
        self.params, self.start, self.returns, self.x = params, start, returns, x
        self.lags = [i for i in range(1, 10) if f"w{i}{i}" in params]
        self.order = max(self.lags, default=0)
        self.unseen = np.mean(returns**2) if returns is not None and init == "presample" else start

    def step(self, t, e, h, outside):
        series, w = e if self.returns is None else self.returns, self.params
        seen = {i: series[t - i] for i in self.lags if t >= i}
        x = {name: column[t] for name, column in self.x.items()}
        total = w["omega"] + sum(w[f"w{i}{i}"] * self.unseen for i in self.lags if i not in seen)
        for i, value in seen.items():
            total += value * sum(w.get(f"w{min(i, j)}{max(i, j)}", 0) * seen[j] for j in seen)
            total += 2 * value * sum(w[f"w{i}[{a}]"] * x[a] for a in x)
        for a in x:
            total += x[a] * (
                w[f"w[{a}]"] * x[a] + 2 * sum(w.get(f"w[{a},{b}]", 0) * x[b] for b in x)
            )
        return total


class Variance:
    """One model's step. `rough` are the residuals without any in-mean term."""

    def __init__(self, name, shocks, params, rough, start, init):
        if name == "ewma":
            params = {"omega": 0, "alpha1": 1 - params["decay"], "beta1": params["decay"]}
        self.name, self.params, self.start = name, params, start
        self.alpha, self.beta = lagged(params, "alpha"), lagged(params, "beta")
        self.gamma = dict.fromkeys(self.alpha, 0.0) | lagged(params, "gamma")
        self.power = params.get("delta", 1 if name == "tgarch" else 2)
        self.order = max([*self.alpha, *self.beta], default=0)
        self.mean_size = shocks.mean_news(abs, 1) if name == "egarch" else None
        self.unseen = {
            i: np.mean(self.news(i, rough))
            if init == "presample"
            else start ** (self.power / 2) * shocks.mean_news(partial(self.news, i), self.power)
            for i in self.alpha
        }
        if init == "sample":
            self.start = np.mean(np.abs(rough) ** self.power) ** (2 / self.power)
        self.trend = None

    def news(self, i, e):
        if self.name in ("tgarch", "aparch"):
            return self.alpha[i] * (abs(e) - self.gamma[i] * e) ** self.power
        return self.alpha[i] * e * e + self.gamma[i] * e * (e - abs(e)) / 2  # e^2 where e < 0

    def step(self, t, e, h, outside):
        past = {j: h[t - j] if t >= j else self.start for j in self.beta}
        level = self.params["omega"] + outside[t]
        if self.name == "egarch":
            log = level + sum(b * math.log(past[j]) for j, b in self.beta.items())
            for i in (i for i in self.alpha if t >= i):
                z = e[t - i] / math.sqrt(h[t - i])
                log += self.alpha[i] * (abs(z) - self.mean_size) + self.gamma[i] * z
            return math.exp(log)
        if self.name == "cgarch":
            return self.component_step(t, e[t - 1] ** 2 if t else self.start, past[1], outside)
        state = level + sum(b * past[j] ** (self.power / 2) for j, b in self.beta.items())
        state += sum(self.news(i, e[t - i]) if t >= i else self.unseen[i] for i in self.alpha)
        return state ** (2 / self.power)

    def component_step(self, t, square, last, outside):
        omega, alpha, beta, rho, phi = (
            self.params[name] for name in ("omega", "alpha1", "beta1", "rho", "phi")
        )
        if self.trend is None:  # the q that keeps h at the start-up value for two periods running
            fast, level = alpha + beta, omega + outside[max(t - 1, 0)]
            self.trend = (rho * self.start * (1 - fast) - fast * level) / (rho - fast)
        previous = self.trend
        self.trend = omega + outside[t] + rho * previous + phi * (square - last)
        return self.trend + alpha * (square - previous) + beta * (last - previous)


class BetaT:
    """The step of Beta-t-EGARCH. Shocks before the sample have their mean effect."""

    def __init__(self, dist, shocks, params, start):
        self.omega, self.start = params["omega"], start
        self.alpha, self.gamma, self.beta = (lagged(params, x) for x in ("alpha", "gamma", "beta"))
        self.nu = params["nu"] if dist in ("t", "skewt", "gt") else 6
        self.order = max([*self.alpha, *self.beta])
        self.unseen = {i: shocks.expect(partial(self.effect, i)) for i in self.alpha}

    def effect(self, i, z):
        u = (self.nu + 1) * z * z / (self.nu - 2 + z * z) - 1
        return self.alpha[i] * u + self.gamma[i] * np.sign(z) * (u + 1)

    def step(self, t, e, h, outside):
        log = self.omega + outside[t]
        log += sum(b * math.log(h[t - j] if t >= j else self.start) for j, b in self.beta.items())
        for i in self.alpha:
            log += self.effect(i, e[t - i] / math.sqrt(h[t - i])) if t >= i else self.unseen[i]
        return math.exp(log)


def run(y, variance, dist, params, init="sample", in_mean=None, shift=0.0, outside=0.0, x=None):
    """The residuals, the variances with one more for the next period, and each log-likelihood.

    `shift` and `outside` are what regressors add to the mean and to the variance's recursion, and
    `x` are regressors with random coefficients.
    """
    y, shocks = np.asarray(y), distribution(dist, params)
    ar, ma = lagged(params, "ar"), lagged(params, "ma")
    outside = np.broadcast_to(outside, len(y) + 1)
    term = {None: abs, "variance": abs, "volatility": math.sqrt, "log-variance": math.log}[in_mean]
    price, centred = params.get("in_mean", 0.0), y - params.get("mu", 0.0) - shift
    deviations = centred - (price * math.log(y.var()) if in_mean == "log-variance" else 0)
    # Lists, since Python's own floats are several times as quick as NumPy's, one at a time
    centred, deviations, outside = centred.tolist(), deviations.tolist(), outside.tolist()
    e = []
    for t in range(len(y)):
        e.append(residual(deviations, e, t, ar, ma))
    e = np.array(e)
    start = startup_variance(y, e, params, init)
    name = variance.split("(")[0]
    if name in ("charma", "rca"):
        model = RandomCoefficients(params, start, init, y if name == "rca" else None, x or {})
    elif name == "beta-t-egarch":
        model = BetaT(dist, shocks, params, start)
    elif "d" in params:
        model = Fractional(variance, shocks, params, e.copy(), start, init)
    else:
        model = Variance(name, shocks, params, e.copy(), start, init)
    held = max([model.order, *ar, *ma]) if init == "sample" and model.order else 0
    h = np.empty(len(y) + 1)
    if isinstance(model, Variance):  # the others take whole slices
        e, h = e.tolist(), h.tolist()
    for t in range(len(h)):
        h[t] = model.start if t < held else model.step(t, e, h, outside)
        if t < len(y) and price:
            deviations[t] = centred[t] - price * term(h[t])
            e[t] = residual(deviations, e, t, ar, ma)
    e, h = np.array(e), np.array(h)
    return e, h, shocks.logpdf(e / np.sqrt(h[:-1])) - np.log(h[:-1]) / 2
