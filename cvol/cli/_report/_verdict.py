"""From test results to findings in plain words, by fixed rules."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd

from cvol.cli._report._study import BASEL_PERIODS, Light, Study, Trial
from cvol.cli._report._words import counted, for_the_page, percent, pvalue

PASS, QUERY, FAIL, UNTESTED = "pass", "query", "fail", "untested"
SIGNIFICANCE = 0.05

# The topic, its rows of Fit.diagnostics, and what to say if none rejects.
_OF_THE_FIT = (
    ("Mean", r"Zero mean", "The residuals show no sign of a mean other than zero."),
    ("Autocorrelation", r".*Box of z,", "No autocorrelation is found in the residuals."),
    ("Volatility clustering", r".*(z\^2|ARCH-LM)|Tse", "No clustering is found to be left."),
    ("Asymmetry", r"Sign and size bias$", "No effect of a shock's sign or size is missed."),
    ("Stability", r"Nyblom$", "No drift or break is found in the parameters."),
    ("Distribution", r"Adjusted Pearson|Jarque", "The returns agree with the fitted distribution."),
)
# The topic, its tests, and what to say if one rejects and if none does.
_OF_THE_BACKTEST = (
    (
        "Timing of violations",
        ("independence", "dynamic_quantile", "weibull_duration"),
        "Violations seem to depend on the past, as when they cluster.",
        "No clustering of violations is found.",
    ),
    (
        "Expected shortfall",
        ("mcneil_frey", "acerbi_szekely_z1", "acerbi_szekely_z2"),
        "Losses beyond the VaR seem larger, or more frequent, than the ES allows for.",
        "Losses beyond the VaR are not found to exceed the ES.",
    ),
    (
        "Forecast distribution",
        ("berkowitz", "berkowitz_tail"),
        "The returns seem not to follow their forecast distributions.",
        "The returns agree with their forecast distributions.",
    ),
)


class Finding(NamedTuple):
    """One line of the verdict."""

    topic: str
    status: str
    text: str


@dataclass(frozen=True)
class Verdict:
    """The findings, and what they come to."""

    status: str
    headline: str
    findings: list[Finding]
    diagnostics: list[Finding]


def judge(study: Study) -> Verdict:
    """Return the verdict on the chosen model."""
    diagnostics = [_diagnosis(study.diagnostics, *question) for question in _OF_THE_FIT]
    findings = [_data(study), _estimation(study), _residuals(study, diagnostics), *_backtest(study)]
    statuses = [finding.status for finding in findings]
    if FAIL in statuses:
        reason = (
            "its VaR is in the red zone" if _is_red(study.trial) else "its estimates are unsound"
        )
        status, headline = FAIL, f"Do not rely on this model: {reason}."
    elif study.trial is None or len(study.trial.rows) < BASEL_PERIODS:
        reason = "there is no backtest" if study.trial is None else "the backtest is too short"
        status, headline = UNTESTED, f"Inconclusive: {reason}."
    elif QUERY in statuses or UNTESTED in statuses:
        open_points = counted(len(statuses) - statuses.count(PASS), "point")
        status, headline = QUERY, f"No outright failure, but {open_points} to query."
    else:
        status, headline = PASS, "These checks find nothing against the model."
    return Verdict(status, headline, findings, diagnostics)


def _evidence(pvalues: "pd.Series[float]") -> str:
    """Say how strongly the tests of one question reject, or nothing if none does."""
    rejections, count = int((pvalues < SIGNIFICANCE).sum()), int(pvalues.count())
    if not rejections:
        return ""
    least = pvalue(pvalues.min())
    if count == 1:
        return f"The p-value is {least}."
    chance = ", which among so many may be chance" if pvalues.min() * count >= SIGNIFICANCE else ""
    verb = "reject" if rejections > 1 else "rejects"
    return f"{rejections} of {count} tests {verb}; the least p-value is {least}{chance}."


def _pvalues(trial: Trial, names: Sequence[str]) -> "pd.Series[float]":
    return trial.tests["pvalue"][trial.tests.index.isin(names, level="test")]


def _is_red(trial: Trial | None) -> bool:
    return trial is not None and any(light.test.zone == "red" for light in trial.lights)


def _diagnosis(table: pd.DataFrame, topic: str, pattern: str, if_sound: str) -> Finding:
    rows = table[table.index.str.match(pattern)]
    if not rows["pvalue"].count():
        reason = rows["meaning"].iloc[0] if len(rows) else "No parameter is estimated."
        return Finding(topic, UNTESTED, for_the_page(reason))
    if evidence := _evidence(rows["pvalue"]):
        meaning = rows["meaning"][rows["rejected"]].iloc[0]
        return Finding(topic, QUERY, f"{for_the_page(meaning)} {evidence}")
    return Finding(topic, PASS, if_sound)


def _data(study: Study) -> Finding:
    warnings = study.warnings.get("data", [])
    if not warnings:
        return Finding("Data", PASS, f"{len(study.source.returns):,} returns, and no warning.")
    more = f" And {counted(len(warnings) - 1, 'more warning')}." if len(warnings) > 1 else ""
    return Finding("Data", QUERY, for_the_page(warnings[0]) + more)


def _estimation(study: Study) -> Finding:
    fit = study.fit
    if not fit.converged:
        is_alone = len(study.selection.table) == 1
        failure = "The fit did not converge" if is_alone else "No candidate converged"
        return Finding("Estimation", FAIL, f"{failure}, so the estimates are unsound.")
    problems = [text for text in fit.warnings if text not in study.warnings.get("data", [])]
    if fit.at_bounds:
        problems.append(
            f"The estimates rest on a limit of their range: {', '.join(fit.at_bounds)}."
        )
    if "forecast" in study.gaps:
        problems.append(f"A forecast could not be made. {study.gaps['forecast']}")
    problems += study.warnings.get("forecast", [])
    if study.trial is not None:
        problems += [f"In the backtest: {text}" for text in study.warnings.get("backtest", [])]
    if problems:
        return Finding("Estimation", QUERY, for_the_page(" ".join(problems)))
    return Finding("Estimation", PASS, "The fit converged, with no estimate on a bound.")


def _residuals(study: Study, diagnostics: list[Finding]) -> Finding:
    for status, lead in ((QUERY, "Tests on the fit reject"), (UNTESTED, "Could not be tested")):
        if topics := [item.topic.lower() for item in diagnostics if item.status == status]:
            return Finding("Diagnostics", status, f"{lead}: {', '.join(topics)}.")
    weak = ", but on so few returns they are weak" * (study.fit.nobs < BASEL_PERIODS)
    return Finding("Diagnostics", PASS, f"The tests on the fit raise no objection{weak}.")


def _backtest(study: Study) -> list[Finding]:
    trial = study.trial
    if trial is None:
        return [Finding("Backtest", UNTESTED, for_the_page(study.gaps["backtest"]))]
    findings = [_coverage(trial)]
    for topic, names, if_rejected, if_sound in _OF_THE_BACKTEST:
        pvalues = _pvalues(trial, names)
        if evidence := _evidence(pvalues):
            findings.append(Finding(topic, QUERY, f"{if_rejected} {evidence}"))
        elif len(trial.rows) < BASEL_PERIODS or not pvalues.count():
            findings.append(Finding(topic, UNTESTED, "The record is too short to tell."))
        else:
            findings.append(Finding(topic, PASS, if_sound))
    return [*findings, *_hindsight(study)]


def _coverage(trial: Trial) -> Finding:
    topic, lights = "Number of violations", trial.lights
    for zone, status in (("red", FAIL), ("yellow", QUERY)):
        if found := [light for light in lights if light.test.zone == zone]:
            return Finding(topic, status, f"{zone.title()} zone. {_tallies(found)}")
    whole = [light for light in lights if light.is_whole]
    if len(trial.rows) < BASEL_PERIODS:
        text = f"Green, but fewer than {BASEL_PERIODS} forecasts prove little. {_tallies(whole)}"
        return Finding(topic, UNTESTED, text)
    if _evidence(_pvalues(trial, ["binomial"])):
        text = f"Green, but too few violations: the VaR overstates the risk. {_tallies(whole)}"
        return Finding(topic, QUERY, text)
    return Finding(topic, PASS, f"Green zone. {_tallies(whole)}")


def _tallies(lights: list[Light]) -> str:
    return " ".join(
        f"At {percent(light.level)}, {light.test.statistic:,.0f} in "
        f"{'' if light.is_whole else 'the last '}{counted(light.periods, 'period')}, "
        f"against {light.periods * (1 - light.level):.1f} expected."
        for light in lights
    )


def _hindsight(study: Study) -> list[Finding]:
    if len(study.selection.table) == 1:
        return []
    lead = "The model was chosen on the whole sample, including the periods of its backtest."
    first = f"The first {study.window:,} returns alone"
    if "early" in study.gaps:
        reason = for_the_page(study.gaps["early"])
        return [Finding("Hindsight", UNTESTED, f"{lead} The check on that failed: {reason}")]
    if study.early_trial is None:
        return [Finding("Hindsight", PASS, f"{lead} {first} choose the same model.")]
    zones = {light.test.zone for light in study.early_trial.lights}
    worst = next(zone for zone in ("red", "yellow", "green") if zone in zones)
    text = f"{lead} {first} choose another model, whose worst traffic light is {worst}."
    return [Finding("Hindsight", QUERY, text)]
