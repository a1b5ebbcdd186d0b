"""The builds against each other, what an installation needs, and the examples."""

import json
import os
import runpy
import subprocess
import sys
from importlib.metadata import requires
from pathlib import Path
from unittest import mock

import pytest
from numpy.testing import assert_allclose

import cvol
from cvol._core import dispatch
from cvol._core.cpu import has_avx2_and_fma
from cvol._core.numeric import vector
from tests.support import fresh
from tests.support.wild import WILD

ROOT = Path(__file__).parents[2]
RESULTS = """
import json, cvol
from tests.support.cases import COMBINATIONS, build, pitfall_series, quiet_fit
cvol.show_config()
results = []
for parts in COMBINATIONS[::STRIDE]:
    model, params = build(*parts)
    y = pitfall_series(0, 4000)
    drawn = model.simulate(params, 300, seed=0, init=1)["return"].iloc[-1]
    given, fit = model.filter(y, params), quiet_fit(model, y)
    exact = [drawn, given.loglik, given.value_at_risk(0.99, 5, paths=2000)]
    results.append([exact, fit.loglik, fit.volatility.iloc[-1]])
print(json.dumps(results))
"""


def python(code, simd=""):
    return subprocess.run(
        [sys.executable, "-c", code],
        env=os.environ | {"CVOL_SIMD": simd},
        cwd=ROOT,
        capture_output=True,
        text=True,
    )


@pytest.mark.both_builds
@pytest.mark.skipif(not has_avx2_and_fma(), reason="this processor has only the baseline path")
@pytest.mark.parametrize("stride", [5, pytest.param(1, marks=pytest.mark.slow)])
def test_both_builds_give_the_same_results(stride):
    code = RESULTS.replace("STRIDE", str(stride))
    avx2, baseline = (python(code, simd).stdout.splitlines() for simd in ("", "baseline"))
    assert "simd: avx2" in avx2
    assert "simd: baseline" in baseline
    for first, second in zip(json.loads(avx2[-1]), json.loads(baseline[-1]), strict=True):
        assert_allclose(first[0], second[0], rtol=1e-11)
        assert first[1] == pytest.approx(second[1], abs=1e-7)
        assert first[2] == pytest.approx(second[2], rel=1e-6)


def test_an_unknown_vector_path_is_refused():
    assert "CVOL_SIMD=avx1024 is not available" in python("import cvol", "avx1024").stderr


@pytest.mark.parametrize(
    ("processor", "built", "asked", "chosen"),
    [
        ("avx2", "baseline avx2", "", "avx2"),
        ("avx2", "baseline avx2", "baseline", "baseline"),
        ("avx2", "avx2", "", "avx2"),
        ("avx2", "baseline", "", "baseline"),
        ("older", "baseline avx2", "", "baseline"),
        ("avx2", "avx2", "baseline", "without its baseline kernels. Run 'make build-all'"),
        ("avx2", "baseline", "avx2", "without its avx2 kernels"),
        ("older", "avx2", "", "without its baseline kernels"),
        ("older", "baseline avx2", "avx2", "not available on this machine"),
    ],
)
def test_the_path_suits_the_processor_and_the_build(processor, built, asked, chosen, monkeypatch):
    monkeypatch.setattr(dispatch, "has_avx2_and_fma", lambda: processor == "avx2")
    monkeypatch.setattr(dispatch, "_is_built", built.split().__contains__)
    monkeypatch.setenv("CVOL_SIMD", asked)
    if chosen in ("avx2", "baseline"):
        assert dispatch._choose() == chosen
    else:
        with pytest.raises(ImportError, match=chosen):
            dispatch._choose()


def test_the_kernels_in_use_are_those_that_were_asked_for():
    assert vector.instruction_set() == dispatch.SIMD
    if os.environ.get("CVOL_ONE_LANE") == "1" or sys.platform == "win32":
        assert vector.lanes() == 1
    else:
        assert vector.lanes() == {"avx2": 4, "baseline": 2}[dispatch.SIMD]


def test_named_zones_need_no_database_of_the_system():
    assert any(item.startswith("tzdata") and ";" not in item for item in requires("cvol"))
    code = """
import io, zoneinfo, cvol
zoneinfo.reset_tzpath([])
zoneinfo.ZoneInfo.clear_cache()
text = "time,price\\n2024-07-01 13:30:00Z,10\\n2024-07-01 13:31:00Z,11\\n"
print(cvol.read_ticks(io.StringIO(text), tz="America/New_York")["time"][0])
"""
    assert fresh.output_of(code) == "2024-07-01 09:30:00-04:00\n"


def test_import_and_fit_load_no_heavy_package():
    code = (
        "import sys, cvol; cvol.Model().fit(cvol.log_returns(cvol.datasets.euro_rates()['USD']));"
        "print({'scipy', 'matplotlib', 'tqdm'} & set(sys.modules))"
    )
    assert fresh.output_of(code) == "set()\n"


def printed(script, *arguments, capsys):
    with mock.patch.object(sys, "argv", [script, *map(str, arguments)]):
        runpy.run_path(str(ROOT / "examples" / script))
    out, err = capsys.readouterr()
    assert err == ""
    return out.splitlines()


@pytest.mark.parametrize("script", [path.name for path in sorted(ROOT.glob("examples/*_study.py"))])
@pytest.mark.study
@WILD  # a short ARCH is now and then too low
def test_each_study_runs(script, capsys):
    assert printed(script, capsys=capsys)


@pytest.mark.filterwarnings("ignore::cvol.ModelWarning", "ignore::cvol.DataWarning")
@WILD  # a short ARCH is now and then too low
def test_each_study_runs_on_a_short_file(tmp_path, capsys):
    days = cvol.datasets.euro_rates()[["USD"]].iloc[:530]
    days["rv"] = cvol.log_returns(days["USD"]).pow(2).rolling(5).mean()
    days.dropna().to_csv(file := tmp_path / "days.csv")
    assert len(printed("kim_study.py", file, "USD", capsys=capsys)) == 9
    assert "har+log" in "".join(printed("huang_study.py", file, "USD", "rv", capsys=capsys))


def test_the_demo_gives_a_backtest_s_result_and_ends_with_the_var(capsys):
    *_, share, outcome, _, _, at_risk, shortfall = printed("demo.py", capsys=capsys)
    assert "VaR was exceeded on 1.1" in share
    assert "passes the test of conditional coverage" in outcome
    assert "Value at Risk at 99.0%: 1.102%" in at_risk
    assert "Expected shortfall" in shortfall
