"""The small mechanisms that every layer uses."""

import sys

import pytest

import coalgraph as cg
from coalgraph._memory import available_bytes, refuse_memory
from coalgraph._names import name_order
from tests.test_package import python


def test_names_of_mixed_types_have_one_order():
    ordered = [2, 2.5, 10, "10", "2", "a", ("a", 2), ("a", 10)]
    for names in ordered[::-1], ordered[3:] + ordered[:3]:
        assert [names[position] for position in name_order(names)] == ordered


def test_work_is_refused_by_name_only_if_it_cannot_fit():
    refuse_memory(available_bytes() / 4, "This")
    with pytest.raises(cg.CoalgraphError, match=r"That needs about .* Do less"):
        refuse_memory(4 * available_bytes(), "That", "Do less.")


@pytest.mark.skipif(sys.platform != "linux", reason="Only Linux enforces the limit.")
def test_a_limit_on_the_process_counts():
    script = (
        "import resource; from coalgraph._memory import available_bytes\n"
        "resource.setrlimit(resource.RLIMIT_AS, (2**30, 2**30)); print(available_bytes())"
    )
    assert 0 < int(python(script)) < 2**30
