import manufactured
import pytest


@pytest.mark.parametrize(
    "errors",
    [
        manufactured.gel_errors_in_space,
        manufactured.gel_errors_in_time,
        manufactured.drug_errors_in_space,
        manufactured.drug_errors_in_time,
    ],
)
def test_second_order(errors):
    assert manufactured.orders(errors()) == pytest.approx([2, 2], abs=0.2)
