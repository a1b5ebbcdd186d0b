"""Which cases of a test `make test` runs. docs/building.md says where the others run."""

import pytest


def study(cases, quick):
    """A long simulation study: only `make test-all` runs the cases that are not in `quick`."""
    return _marked(cases, quick, pytest.mark.slow)


def sweep(cases, quick):
    """One check over many models or calls: CI also runs the cases that are not in `quick`."""
    return _marked(cases, quick, pytest.mark.sweep)


def every(step, cases, first=0):
    """A sweep of which `make test` runs every so many cases."""
    return sweep(cases, list(cases)[first::step])


def _marked(cases, quick, mark):
    return [case if case in quick else pytest.param(case, marks=mark) for case in cases]
