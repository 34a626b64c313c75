"""Nevergrad's early stopping, which watches the loss of the recommendation."""

import math

import nevergrad as ng
import pytest
from nevergrad_helpers import QUICK, box, make

pytestmark = pytest.mark.filterwarnings("ignore:Clipping very high")
WINDOW = 3


def told_before_stopping(stopper, results):
    optimizer = make(box(), name=QUICK)
    optimizer.register_callback("ask", stopper)
    for loss, violation in results:
        try:
            optimizer.tell(optimizer.ask(), loss, [violation])
        except ng.errors.NevergradEarlyStopping:
            break
    return optimizer


@pytest.mark.parametrize(
    "improving",
    [
        [(0.0, 1.0), *((20.0 - step, 0.0) for step in range(10))],
        [(float(step), 10.0 - step) for step in range(10)],
        [(math.nan, 0.0), *((float(step), 10.0 - step) for step in range(11))],
    ],
    ids=["loss falls after a low infeasible one", "violation falls", "after a failure"],
)
def test_a_run_stops_only_a_whole_window_after_its_last_gain(improving):
    stopper = ng.callbacks.EarlyStopping.no_improvement_stopper(WINDOW)
    optimizer = told_before_stopping(stopper, improving + improving[-1:] * 20)
    assert optimizer.num_tell == len(improving) + WINDOW + 1


def test_an_infeasible_loss_does_not_reach_a_target():
    stopper = ng.callbacks.EarlyStopping(lambda opt: opt.num_tell > 0 and opt.recommend().loss < 1)
    assert told_before_stopping(stopper, [(0.0, 1.0), (5.0, 0.0), (0.5, 0.0), (0.1, 0.0)]).num_tell == 3


def test_the_stopper_leaves_the_warning_and_the_true_loss_for_the_user(recwarn):
    optimizer = told_before_stopping(ng.callbacks.EarlyStopping.no_improvement_stopper(9), [(2.0, 1.0)] * 3)
    assert not recwarn
    with pytest.warns(ng.errors.FailedConstraintWarning):
        assert optimizer.recommend().loss == 2
