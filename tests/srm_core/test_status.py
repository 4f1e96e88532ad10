"""The two released numberings against the one list of reasons."""

import pytest

from srm_core import Status, dynamic
from srm_core.garch import FitStatus


@pytest.mark.parametrize("numbering", [FitStatus, dynamic.Status])
def test_a_released_code_stands_for_the_reason_of_its_name(numbering):
    success, *failures = numbering
    assert success.reason is Status.OK
    assert [failure.reason.name for failure in failures] == [failure.name for failure in failures]


def test_a_fit_s_code_is_a_model_s_code_too():
    assert [dynamic.Status(code).reason for code in FitStatus] == [c.reason for c in FitStatus]
