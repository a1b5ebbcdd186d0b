"""Every family gives its results in the units of the data, whatever those are."""

import numpy as np

from tests.common.cases import assert_close, every


@every(each=lambda case: [100, 1e-2], costly=True)
def test_results_scale_with_the_data(case, factor):
    other = case.in_units(factor)
    for own, scaled in ((case.fit, other.fit), (case.extended, other.extended)):
        assert_close(other.history(scaled) / factor, case.history(own), 1e-6)
        assert_close(other.outlook(scaled) / factor, case.outlook(own), 1e-6)
        assert_close(1 - scaled.r_squared, 1 - own.r_squared, 1e-6)
    ratios = []
    for fit in (case.fit, other.fit):
        errors = fit.std_errors().drop(list(case.in_logs))
        ratios.append(np.asarray(fit.params[errors.index] / errors))
    assert_close(*ratios, 1e-4)
    if case.can.online:
        assert_close(other.outlook(other.fit.state()) / factor, case.outlook(case.fit), 1e-6)
