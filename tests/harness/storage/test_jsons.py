import json
import math

import pytest

from harness.storage import jsons


@pytest.mark.parametrize(
    "value", [0.1 + 0.2, 5e-324, math.inf, math.nan, None, "null", "τp", "\udcff", 2**70]
)
def test_a_value_comes_back_here_and_through_the_standard_library(value):
    text = jsons.encoded({"values": [value]})
    assert repr(jsons.decoded(text)) == repr(json.loads(text)) == repr({"values": [value]})
