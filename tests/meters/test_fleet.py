import pickle

import numpy as np
import pandas as pd
import pytest

import coalgraph as cg
from coalgraph.meters.fleet import batches, open_fleet

STAMPS = pd.date_range("2024-10-26", periods=60, freq="h", tz="Europe/Paris")
FRAME = pd.DataFrame(np.random.default_rng(0).normal(size=(60, 5)), STAMPS, [*"abcd", "e/1 %"])


def long(frame):
    table = frame.rename_axis(index="time", columns="member").stack().rename("surplus_kw")
    return table.reset_index().sample(frac=1, random_state=0)


def by_members(frame, folder):
    frame.iloc[:, :2].to_parquet(folder / "0.parquet")
    frame.iloc[::-1, 2:].to_parquet(folder / "1.parquet")
    (folder / "_SUCCESS").touch()


def by_time(frame, folder):
    frame.iloc[30:].to_parquet(folder / "0.parquet")
    frame.iloc[:30].rename_axis("time").reset_index().to_parquet(folder / "1.parquet")


LAYOUTS = {
    "by members": by_members,
    "by time": by_time,
    "long": lambda frame, folder: long(frame).to_parquet(folder / "0.parquet", row_group_size=70),
    "categories": lambda frame, folder: (
        long(frame).astype({"member": "category"}).to_parquet(folder / "0.parquet")
    ),
    "a folder each": lambda frame, folder: long(frame).to_parquet(folder, partition_cols="member"),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_frame_back(layout, tmp_path):
    LAYOUTS[layout](FRAME, tmp_path)
    fleet, names = open_fleet(tmp_path), ["e/1 %", "a", "c"]
    assert sorted(fleet.members) == sorted(FRAME)
    for source in (fleet, pickle.loads(pickle.dumps(fleet.among(names)))):
        found = source.read(names)
        assert found.index.equals(STAMPS)
        assert list(found) == names
        np.testing.assert_array_equal(found, FRAME[names])


@pytest.mark.parametrize("layout", ["by members", "long"])
def test_numbers_as_names_stay_numbers(layout, tmp_path):
    frame = FRAME.set_axis([7, 3, 10, 2, 5], axis=1)
    LAYOUTS[layout](frame, tmp_path)
    np.testing.assert_array_equal(open_fleet(tmp_path).read([10, 7]), frame[[10, 7]])


def test_what_no_file_holds_is_missing(tmp_path):
    FRAME[["a"]].to_parquet(tmp_path / "0.parquet")
    FRAME[["b"]].iloc[5:].to_parquet(tmp_path / "1.parquet")
    assert open_fleet(tmp_path).read(["a", "b"]).isna().sum().tolist() == [0, 5]


@pytest.mark.parametrize(
    ("other", "words"),
    [
        (FRAME.iloc[10:12], "repeats stamps of 'a'"),
        (long(FRAME.shift(99, freq="h").iloc[[0, 0]]), "repeats stamps of 'a'"),
        (FRAME.tz_convert("UTC"), "one zone"),
        (FRAME.reset_index(drop=True), "0 columns of time stamps"),
        (FRAME.assign(note="x"), "no numbers in 'note'"),
        (long(FRAME).rename(columns={"surplus_kw": "kwh"}), "but no 'surplus_kw'"),
        (long(FRAME).rename(columns={"member": "id"}), "whose its values are"),
        (long(FRAME).assign(member=[None, "a"] * 150), "some rows have no 'member'"),
        (None, "1.parquet as Parquet"),
    ],
)
def test_a_file_that_does_not_fit_is_named(other, words, tmp_path):
    FRAME.to_parquet(tmp_path / "0.parquet")
    (tmp_path / "1.parquet").write_text("time,a")
    if other is not None:
        other.to_parquet(tmp_path / "1.parquet")
    with pytest.raises(cg.CoalgraphError, match=words):
        open_fleet(tmp_path).read(["a"])


def test_absent_files_and_members_are_named(tmp_path):
    with pytest.raises(cg.CoalgraphError, match="nowhere does not exist"):
        open_fleet(tmp_path / "nowhere")
    FRAME.to_parquet(tmp_path / "0.parquet")
    with pytest.raises(cg.CoalgraphError, match="no data for 'z'"):
        open_fleet(tmp_path / "0.parquet").read(["a", "z"])


def test_batches_keep_to_their_room(monkeypatch):
    monkeypatch.setattr("coalgraph.meters.fleet._BATCH_VALUES", 60 * 4)
    assert batches(open_fleet(FRAME), ["ab", "cd", "e", "fghij", "k"]) == [[0, 1], [2], [3], [4]]
