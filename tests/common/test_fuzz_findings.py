"""What `make fuzz` has found, and its targets on their seeds."""

import io
import json
import struct
import zipfile
from pathlib import Path

import numpy as np
import pytest

import cvol
from cvol.saving._documents import _digest
from cvol.saving._values import pack, unpack
from tests.support.tick_text import PLAIN, TICKS, saved, written
from tools.fuzz import load, model_text, scanner, sniffer


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("target", [model_text, sniffer, load, scanner], ids=lambda x: x.__name__)
def test_each_target_accepts_many_of_its_seeds(target, tmp_path):
    seeds, refused = target.seeds(), 0
    for seed in seeds:
        try:
            target.check(seed, tmp_path / "input")
        except (cvol.DataError, cvol.ModelError):
            refused += 1
    assert refused <= (0 if target in (load, scanner) else 0.7 * len(seeds))


@pytest.mark.parametrize("header", ["time,symbol,price", "time,price,symbol"])
@pytest.mark.parametrize("symbol", ["A\rB", "A.LONG.NAME\rB"])
def test_a_carriage_return_makes_no_new_symbol(header, symbol, tmp_path):
    line = header.replace("time", "{ms}").replace("price", "{p}").replace("symbol", "A")
    lines = written(line, header).split("\n")
    lines[1:1] = lines[1:2] * 4000  # past the bytes that tell how lines end
    lines[-9] = lines[-9].replace("A", symbol)
    with pytest.raises(cvol.DataError, match=f"line {len(lines) - 8}: .* line end"):
        cvol.read_ticks(saved(tmp_path, "\n".join(lines)))


@pytest.mark.parametrize(
    ("record", "at", "content"),
    [
        (b"PK\x05\x06", 16, struct.pack("<I", 10**6)),  # the entries begin before the file
        (b"PK\x01\x02", 6, b"\xff"),  # a version that does not exist
        (b"PK\x01\x02", 8, b"\x20"),  # patched data
        (b"PK\x01\x02", 46, b"\xff"),  # a name that is not UTF-8
    ],
    ids=["offset", "version", "flag", "name"],
)
def test_a_zip_with_a_damaged_directory(record, at, content, tmp_path):
    with zipfile.ZipFile(stream := io.BytesIO(), "w") as archive:
        archive.writestr("é.csv", PLAIN)
    data = bytearray(stream.getvalue())
    assert len(cvol.read_ticks(saved(tmp_path, data))) == len(TICKS)
    at += data.rindex(record)
    data[at : at + len(content)] = content
    with pytest.raises(cvol.DataError, match="damaged"):
        cvol.read_ticks(saved(tmp_path, data))


def first_is(value):
    return lambda text: pack(np.append(value, unpack(text)[1:]))


def edited(folder, name, field, value):
    """A saved file with another value at a path such as "draws/table", and a right checksum."""
    (file,) = (Path(__file__).parents[1] / "saved").glob(f"v*/{name}.json")
    document = json.loads(file.read_text())
    *parents, key = (int(x) if x.isdigit() else x for x in field.split("/"))
    record = document["content"]
    for parent in parents:
        record = record[parent]
    record[key] = value(record[key]) if callable(value) else value
    return saved(folder, json.dumps(document | {"sha256": _digest(document["content"])}), "a.json")


@pytest.mark.parametrize(
    ("name", "field", "value"),
    [
        ("arfimax_fit", "first_row", {}),
        ("har_fit", "columns", []),
        ("arfimax_fit", "loglik", None),
        ("long_memory_sv_fit", "params/d", -1),
        ("swarch_fit", "params/p12", 2),
        ("multivariate_fit", "nu", -1e300),
        ("multivariate_fit", "start", lambda text: pack(0 * unpack(text))),
        ("book_state", "failures/0/0", "JPY"),
        ("state", "last_date/time", ""),
        ("state", "last_date/time", "0000-10-06T00:00:00"),
        ("book_state", "assets/0/fit_deviation", None),
        ("vech_fit", "gamma", 1),
        ("vech_fit", "omega", None),
        ("vech_fit", "assets", ["2", 2]),
        ("multivariate_fit", "model/asymmetric", False),
        ("fit", "index/zone", "A" * 300),
        ("fit", "params/skew", -1.0),
        ("multivariate_fit", "gamma", {}),
        ("multivariate_fit", "returns", first_is(np.nan)),
        ("factor_state", "loadings", lambda text: pack(0 * unpack(text))),
        ("bayesian_sv_fit", "draws/table", first_is(np.nan)),
    ],
    ids=lambda x: x if isinstance(x, str) else "",
)
def test_a_saved_field_that_nothing_can_hold(name, field, value, tmp_path):
    with pytest.raises(cvol.DataError, match="is damaged"):
        cvol.load(edited(tmp_path, name, field, value))


def test_an_open_quote_before_a_row_that_is_too_short_for_its_key(tmp_path):
    text = 'time,symbol,price\n"2024-03-14T09:30","A","1"\n"2,3\n4,5,6","B","C","1"\n'
    text += '"2024-03-074-05:00","A","1"5.\n'
    with pytest.raises(cvol.DataError, match="line"):
        cvol.read_table(saved(tmp_path, text))


def test_a_control_character_stays_in_its_symbol(tmp_path):
    text = written("{ms},A\x1eB,{p}", "time,symbol,price")
    assert set(cvol.read_ticks(saved(tmp_path, text))["symbol"]) == {"A\x1eB"}


def test_the_criteria_of_one_observation():
    fit = cvol.Model("zero", "constant").filter([0.5], {"omega": 1.0})
    assert fit.aic == pytest.approx(np.log(2 * np.pi) + 0.25 + 2)
    assert np.isnan(fit.information_criteria()["hannan_quinn"])


def test_a_root_of_one_has_no_half_life():
    fit = cvol.load(Path(__file__).parents[1] / "saved" / "v1" / "sv_fit.json")
    fit._theta[list(fit._names).index("phi1") :][: fit.model.order] = np.eye(fit.model.order)[0]
    assert fit.half_life == np.inf


def test_a_saved_fit_without_observations(tmp_path):
    with pytest.raises(cvol.DataError, match="no observations"):
        cvol.load(edited(tmp_path, "sv_fit", "returns", ""))


@pytest.mark.filterwarnings("ignore")
def test_open_quotation_marks_that_swallow_every_row(tmp_path):
    with pytest.raises(cvol.DataError, match="no row of data"):
        cvol.read_table(saved(tmp_path, b'Date,Price\n"r\n"Mar 5 2024",#'))
