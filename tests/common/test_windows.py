"""Where Windows differs, against stand-ins that behave as Microsoft documents."""

import errno
import gc
import io
import json
import os
import shutil
import sys
import threading
import time
from concurrent.futures import Future, ThreadPoolExecutor
from types import SimpleNamespace

import pytest

import cvol
from cvol._util import workers as _workers
from cvol.cli import _main
from cvol.cli._report import _page
from cvol.io._files import spooled
from cvol.saving import _files
from tests.cli.test_cli import RATES, run
from tests.support.tick_text import PLAIN

OLD, NEW = cvol.Model(), cvol.Model(dist="t")


class WindowsSys:
    platform = "win32"

    def __getattr__(self, name):
        return getattr(sys, name)


@pytest.fixture
def windows(monkeypatch):
    for module in (_files, _main, _page, _workers):
        monkeypatch.setattr(module, "sys", WindowsSys())
    monkeypatch.setattr(_files, "_PAUSE", 0.001)


@pytest.fixture
def saved(tmp_path):
    cvol.save(OLD, tmp_path / "model.json")
    return tmp_path / "model.json"


def denied(function, times):
    """As while another program has the file open."""

    def stand_in(*arguments):
        stand_in.calls += 1
        if stand_in.calls <= times:
            raise PermissionError(errno.EACCES, "Access is denied")
        return function(*arguments)

    stand_in.calls = 0
    return stand_in


def test_saving_waits_for_a_reader_to_close_the_file(windows, saved, monkeypatch):
    monkeypatch.setattr(os, "replace", denied(os.replace, 3))
    cvol.save(NEW, saved)
    assert cvol.load(saved) == NEW
    assert os.listdir(saved.parent) == [saved.name]


def test_loading_waits_for_a_file_that_is_being_replaced(windows, saved, monkeypatch):
    monkeypatch.setattr(_files, "open", denied(open, 3), raising=False)
    assert cvol.load(saved) == OLD


def test_a_file_that_stays_open_is_kept_and_the_error_says_why(
    windows, tmp_path, monkeypatch, capsys
):
    ticks, table = tmp_path / "ticks.csv", tmp_path / "daily.csv"
    ticks.write_text(PLAIN)
    table.write_text("date,rv\n2024-03-13,0.1\n")
    monkeypatch.setattr(os, "replace", denied(os.replace, float("inf")))
    monkeypatch.setattr(_files, "_PATIENCE", 0.02)
    status, _, error = run(capsys, "realized", ticks, "--every=10s", "-o", table)
    assert status == 1
    assert f"cannot use {table}: another program has it open" in error
    assert table.read_text() == "date,rv\n2024-03-13,0.1\n"
    assert sorted(tmp_path.iterdir()) == [table, ticks]


@pytest.mark.skipif(os.name != "posix", reason="is about the other systems")
def test_elsewhere_a_refusal_is_final(saved, monkeypatch):
    monkeypatch.setattr(os, "replace", denied(os.replace, 1))
    with pytest.raises(PermissionError, match="Access is denied"):
        cvol.save(NEW, saved)


def test_a_read_only_file_is_refused_before_a_draft_is_left(windows, saved):
    saved.chmod(0o444)
    with pytest.raises(PermissionError, match="read-only"):
        cvol.save(NEW, saved)
    assert cvol.load(saved) == OLD
    assert os.listdir(saved.parent) == [saved.name]


def test_a_temporary_file_that_is_still_open_causes_no_error(monkeypatch):
    member = spooled("stream", lambda stream: stream.write(b"1"))
    with member.open() as stream:
        path = stream.name
    monkeypatch.setattr(os, "unlink", denied(os.unlink, 1))
    del member
    gc.collect()
    assert os.unlink.calls == 1
    os.unlink(path)


class Msvcrt:
    """Locks on bytes from the current position. Closing the file does not free them in time."""

    LK_UNLCK, LK_NBLCK = 0, 2

    def __init__(self):
        self.holders = {}

    def locking(self, descriptor, mode, count):
        region = os.fstat(descriptor).st_ino, os.lseek(descriptor, 0, os.SEEK_CUR), count
        if mode == self.LK_UNLCK:
            assert self.holders.pop(region) == descriptor
        elif self.holders.setdefault(region, descriptor) != descriptor:
            raise PermissionError(errno.EACCES, "Permission denied")


@pytest.fixture
def msvcrt(windows, monkeypatch):
    monkeypatch.setitem(sys.modules, "msvcrt", Msvcrt())
    return sys.modules["msvcrt"]


def test_the_lock_keeps_writers_apart(msvcrt, tmp_path):
    count = tmp_path / "count"
    count.write_text("0")

    def add_one(_):
        with _files.locked(str(count)):
            before = int(count.read_text())
            time.sleep(0.005)
            count.write_text(str(before + 1))

    with ThreadPoolExecutor(4) as threads:
        list(threads.map(add_one, range(8)))
    assert (count.read_text(), msvcrt.holders) == ("8", {})


def test_a_failed_update_frees_the_lock(msvcrt, saved, capsys):
    assert "not a state" in run(capsys, "update", saved, RATES)[2]
    assert saved.with_suffix(".json.lock").exists()
    assert msvcrt.holders == {}


def test_no_wait_for_a_worker_is_too_long_for_ctrl_c(windows):
    class DeafFuture(Future):
        def result(self, timeout=None):
            assert self.done()
            return super().result()

    def submit(job, *arguments):
        future = DeafFuture()
        threading.Timer(0.15, future.set_result, [job(*arguments)]).start()
        return future

    workers = _workers.Workers(None, SimpleNamespace(submit=submit))
    assert workers.run(lambda item, stop: 2 * item, [1, 2], "job") == [2, 4]


def test_a_closed_pipe_ends_a_command_quietly(windows, tmp_path, capsys):
    class ClosedPipe(io.FileIO):
        def write(self, text):
            raise OSError(errno.EINVAL, "Invalid argument")

    with ClosedPipe(tmp_path / "pipe", "w") as pipe, pytest.MonkeyPatch.context() as patch:
        patch.setattr(sys, "stdout", pipe)
        assert _main.main(["inspect", RATES]) == 1
    assert capsys.readouterr().err == ""


def test_the_report_s_command_is_quoted_for_windows(windows):
    words = ["cvol", "report", r"C:\data\x.csv", "-o", "my page.html"]
    assert _page._command_line(words) == r'cvol report C:\data\x.csv -o "my page.html"'


@pytest.fixture
def folder(tmp_path):
    folder = tmp_path / "ticks [2024]"
    folder.mkdir()
    for symbol in ("IBM", "AA"):
        (folder / f"{symbol}.csv").write_text(PLAIN)
    return folder


@pytest.mark.parametrize("pattern", ["*.csv", "??*.c?v"])
def test_a_pattern_gives_what_its_files_give(pattern, folder, capsys):
    options = ["--symbol-per-file", "--every=10s", "--json"]
    named = run(capsys, "realized", folder / "AA.csv", folder / "IBM.csv", *options)
    assert run(capsys, "realized", folder / pattern, *options) == named
    assert [day["symbol"] for day in json.loads(named[1])["days"]] == ["AA", "IBM"]


def test_an_output_that_the_pattern_matches_is_not_overwritten(folder, capsys):
    error = run(capsys, "realized", folder / "*.csv", "-o", folder / "AA.csv")[2]
    assert "is also an input" in error
    assert (folder / "AA.csv").read_text() == PLAIN


def test_a_pattern_without_files_is_refused_even_beside_one_with_files(folder, capsys):
    status, _, error = run(capsys, "realized", folder / "*.csv", folder / "*.gz")
    assert status == 1
    assert f"No file matches {folder / '*.gz'}" in error


def test_a_command_of_one_file_takes_a_pattern_that_matches_one(folder, capsys):
    assert run(capsys, "inspect", folder / "I*") == run(capsys, "inspect", folder / "IBM.csv")
    status, _, error = run(capsys, "var", folder / "*.csv")
    assert status == 1
    assert "matches 2 files" in error


@pytest.mark.skipif(os.name != "posix", reason="Windows allows no such name")
def test_a_file_whose_name_looks_like_a_pattern_is_that_file(folder, capsys):
    shutil.copy(RATES, folder / "*.csv")
    assert run(capsys, "var", folder / "*.csv", "--column=USD")[0] == 0
