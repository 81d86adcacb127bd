import pytest

import coalgraph as cg
from tests.formation.cases import METHODS, fleet, hedged_pairs


@pytest.mark.parametrize("method", METHODS)
def test_auto_gives_valid_coalitions_only(method):
    options = {"method": method, "max_size": 4, "effort": 5, "policy": cg.GridPolicy(0.1, 30)}
    frame = fleet().join(fleet(3, seed=1).add_prefix("load ") - 900)
    assert "n_coalitions='auto'" in cg.form_coalitions(frame, 5, **options).notes[0]
    found = cg.form_coalitions(frame, "auto", **options)
    assert found.coalitions and found.summary()["valid"].all() and not found.notes
    assert found.summary()["size"].between(3, 4).all()


@pytest.mark.parametrize(("alpha", "most", "mean"), [(0, 12, 40), (0, 4, 40), (0.7, 12, 60)])
def test_auto_finds_the_best_of_all_numbers(alpha, most, mean):
    frame, options = fleet(mean=mean), {"alpha": alpha, "min_size": 2, "max_size": most}
    best = max(cg.form_coalitions(frame, n, method="exact", **options).utility for n in range(1, 7))
    for method in ("exact", "search"):
        found = cg.form_coalitions(frame, "auto", method=method, effort=40, **options)
        assert found.utility == pytest.approx(best)


@pytest.mark.parametrize("method", METHODS)
def test_where_nothing_is_valid_auto_gives_no_coalition_and_says_why(method, tmp_path):
    frame = hedged_pairs() - 100
    cg.form_coalitions(frame, "auto", method=method, effort=2).save(tmp_path / "none.json")
    found = cg.load_structure(tmp_path / "none.json")
    assert (found.coalitions, found.utility, set(found.labels)) == ((), 0, {-1})
    assert "no surplus in 100%" in repr(found)
    with pytest.raises(cg.CoalgraphError, match=r"no coalitions.*no surplus in 100%"):
        found.evaluate(frame)
