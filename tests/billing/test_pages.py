import re
from html.parser import HTMLParser
from urllib.parse import unquote

import pytest

import coalgraph as cg
from coalgraph.billing.pages import file_names
from tests.markets.sharing.cases import FLAT, from_net

NAMES = ["<script>alert(1)</script>", '"><img src=x>', "../up", "{{ 7 * 7 }}", "CON", "a", "A"]
NAMES += ["é", "e\N{COMBINING ACUTE ACCENT}", "", ".", "100%#?", "王" * 200, 1, "1"]


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.parts = [], []
        self.feed(path.read_text("utf-8"))
        self.text = " ".join(" ".join(self.parts).split()).replace("\N{MINUS SIGN}", "-")

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.parts.append(data)

    def all(self, name):
        return [attributes for tag, attributes in self.tags if tag == name]


def test_a_members_page_can_be_checked_by_hand(tmp_path):
    meters = from_net({"roof": [-60, -10], "flat": [100, 0]})
    tariff = cg.Tariff(0.3, 0.1, fixed_fee=5, peak_charge=0.02, tax=0.2)
    scheme = cg.Scheme(shared_fee=0.05, shared_premium=0.02)
    result = cg.share_pv(*meters, tariff, rule="pro_rata_key", scheme=scheme, sharing_price=0.15)
    cg.write_statements(result, tmp_path, currency="EUR")
    flat, roof = (Page(tmp_path / "statements" / f"{name}.html") for name in ("flat", "roof"))
    assert (
        "Energy from the grid (40.0 kWh at 0.3) 12.00 Fee on shared energy (0.05 per kWh) 3.00 "
        "Peak charge (100.00 kW at 0.02 per kW and month) 2.00 Fixed fee (5 a month) 5.00 "
        "Tax (20%) 4.40 Premium (0.02 per shared kWh, for both sides) -0.60 "
        "Paid to other members (60.0 kWh in, 0.0 out) 9.00 Total 34.80 To pay, in all 34.80 EUR "
        "Without sharing, to pay 44.40 EUR Saved by sharing 9.60 EUR"
    ) in flat.text
    assert "Received from other members (0.0 kWh in, 60.0 out) -9.00" in roof.text
    assert "To receive, in all 4.60 EUR" in roof.text
    assert "roof" not in flat.text
    bought, received = (float(bar["height"]) for bar in flat.all("rect")[:2])
    assert bought / received == pytest.approx(40 / 60, rel=0.01)
    assert "Total 30.20" in Page(tmp_path / "community.html").text


def test_a_page_has_its_members_own_months_and_prices(tmp_path):
    meters = from_net({"roof": [-5, -5, -5], "late": [0, 10, 20]}, freq="MS")
    dearer = cg.Tariff(0.9, 0.1).during(months=[7], buy=0.4).during(months=[8], buy=0.5)
    cg.write_statements(cg.share_pv(*meters, {"roof": FLAT, "late": dearer}), tmp_path)
    text = Page(tmp_path / "statements" / "late.html").text
    assert "1 July 2024 to 31 August 2024" in text and "Jun" not in text
    assert "20.0 kWh at 0.4 to 0.5" in text


def test_a_loss_is_called_one(tmp_path):
    result = cg.share_pv(*from_net({"a": [-6], "b": [10]}), FLAT, rule="bill_sharing")
    community = cg.write_statements(result, tmp_path)
    assert "Lost by sharing 0.60" in Page(tmp_path / "statements" / "a.html").text
    assert "Worse off than alone: 'a'" in Page(community).text


def test_names_stay_text_and_each_has_a_file_of_its_own(tmp_path):
    meters = from_net({name: [i - 5, 1] for i, name in enumerate(NAMES)})
    result = cg.share_pv(*meters, FLAT, rule="bill_sharing")
    community = Page(cg.write_statements(result, tmp_path / "out", currency="<img>"))
    files = [tmp_path / "out" / unquote(link["href"]) for link in community.all("a")]
    assert {*files, tmp_path / "out" / "community.html"} == set(tmp_path.rglob("*.html"))
    assert len({file.name.casefold() for file in files}) == len(NAMES)
    for name, file in zip(NAMES, files, strict=True):
        assert re.fullmatch(r"\w[\w .~-]*\.html", file.name) and len(file.name.encode()) < 255
        assert f"Statement for {name}".strip() in Page(file).text
    for page in (community, *map(Page, files)):
        assert not any(page.all(tag) for tag in ("script", "img", "link"))


def test_plain_names_are_kept_and_devices_are_not():
    names = file_names(["Anna Müller", "b01", "nul"])
    assert [names["Anna Müller"], names["b01"]] == ["Anna Müller.html", "b01.html"]
    assert names["nul"].startswith("_nul~")


def test_a_folder_that_is_a_file_is_refused(tmp_path):
    (tmp_path / "out").touch()
    with pytest.raises(cg.CoalgraphError, match="Choose another folder"):
        cg.write_statements(cg.share_pv(*from_net({"a": [1]}), FLAT), tmp_path / "out")


@pytest.mark.parametrize(
    ("freq", "net", "words"),
    [
        ("MS", [4, 4, 0], "1 June 2024 to 31 July 2024"),
        ("7D", [4, 4, 4], "1 June 2024 to 21 June 2024"),
        ("D", [4, 4, 4], "Energy per day"),
    ],
)
def test_a_page_names_its_span_and_a_short_one_shows_days(tmp_path, freq, net, words):
    result = cg.share_pv(*from_net({"roof": [-5, -5, -5], "a": net}, freq=freq), FLAT)
    cg.write_statements(result, tmp_path)
    assert words in Page(tmp_path / "statements" / "a.html").text
