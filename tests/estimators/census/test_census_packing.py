import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from netcensus.estimators.census.packing import Numbering


class Clashing(str):
    def __hash__(self):
        return len(self)


@pytest.mark.parametrize("kind", [str, Clashing])
@given(st.lists(st.lists(st.text("a\0é", max_size=3), max_size=12), max_size=5))
def test_ids_are_numbered_as_a_dict_would(kind, batches):
    numbering, expected = Numbering(), {}
    for batch in batches:
        unseen = [key for key in dict.fromkeys(batch) if key not in expected]
        numbers, new = numbering.enrol([*map(kind, batch)])
        assert new == unseen
        assert numbers.tolist() == [expected.setdefault(key, len(expected)) for key in batch]
    assert numbering.ids_at(np.arange(len(numbering))) == list(expected)


def test_ids_of_any_length_survive_the_table_growing():
    """NumPy keeps texts of up to 15 bytes, up to 255, and longer ones in three different ways."""
    numbering, ids = Numbering(), [f"{n}" + "é" * (n % 200) for n in range(5000)]
    for start in range(0, len(ids), 70):
        numbering.enrol(ids[start : start + 70])
    places = np.random.default_rng(0).integers(len(ids), size=9000)
    assert numbering.ids_at(places) == [ids[place] for place in places]
