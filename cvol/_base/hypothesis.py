"""The result of one statistical test."""

from dataclasses import dataclass

from cvol._errors import ModelError
from cvol._util.pickling import pickled_in


@pickled_in("cvol.diagnostics")
@dataclass(frozen=True, slots=True, repr=False)
class HypothesisTest:
    """The immutable result of one test.

    Attributes
    ----------
    name : str
        The test.
    statistic : float
        Its statistic, without units.
    pvalue : float
        The probability under the null of a statistic at least as extreme.
    null : str
        The null hypothesis, in words. A small p-value speaks against it.
    df : int, pair of int or None
        The degrees of freedom of a chi-square, t or F distribution; None under any other
        distribution.
    parts : tuple of HypothesisTest
        The single tests within a joint one; see `part`.
    """

    name: str
    statistic: float
    pvalue: float
    null: str
    df: int | tuple[int, int] | None = None
    parts: tuple["HypothesisTest", ...] = ()

    def __repr__(self) -> str:
        lines = [self._figures(), f"Null: {self.null}."]
        return "\n".join([*lines, *(f"  {part._figures()}" for part in self.parts)])

    def part(self, name: str) -> "HypothesisTest":
        """Give the test of that name among `parts`.

        Returns
        -------
        HypothesisTest
        """
        by_name = {part.name: part for part in self.parts}
        if not by_name:
            raise ModelError(f"The {self.name} test has no parts. Use its own statistic.")
        if name not in by_name:
            raise ModelError(f"The {self.name} test has no part {name!r}. Use {list(by_name)}.")
        return by_name[name]

    def _figures(self) -> str:
        degrees = "" if self.df is None else f", df {self.df}"
        return f"{self.name}: statistic {self.statistic:.6g}{degrees}, p-value {self.pvalue:.4g}"


def chi_square(name: str, statistic: float, df: int, null: str) -> HypothesisTest:
    """Return the test whose statistic is chi-square under the null."""
    from scipy.special import chdtrc

    statistic = max(float(statistic), 0.0)  # a difference of sums can round to just below zero
    return HypothesisTest(name, statistic, float(chdtrc(df, statistic)), null, df)


def student(name: str, statistic: float, df: int, null: str) -> HypothesisTest:
    """Return the two-sided test whose statistic is Student's t under the null."""
    from scipy.special import stdtr

    return HypothesisTest(name, float(statistic), 2 * float(stdtr(df, -abs(statistic))), null, df)


def lag_span(last: int, first: int = 1) -> str:
    """Return a range of lags in words."""
    return f"lag {last}" if first == last else f"lags {first} to {last}"
