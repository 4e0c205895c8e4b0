"""`format-1/` was written by version 0.1.0. Every later release must open it; never rewrite it."""

from pathlib import Path

from ictalflow.datasets.catalogue_store import read_catalogue
from ictalflow.documents import is_intact
from ictalflow.evaluation.intervals import Estimate
from ictalflow.storage import table_metadata
from ictalflow.studies.results import read_result

STORED = Path(__file__).with_name("format-1")


def test_a_result_of_format_1_opens_whole():
    result = read_result(STORED / "summary" / "index.json")
    assert is_intact(STORED / "summary" / "index.json")
    assert table_metadata(STORED / "summary" / "metrics.parquet")["format_version"] == 1
    assert result.metrics == [("strict", "ped", "ratio=0.05", "all", "auc", 0.75, 0.5, 1.0, 4)]
    assert result.comparisons[0].strict == Estimate(0.75, 0.5, 1.0, 4)
    assert result.reproduced == {("Table 4", "A-E PED", "CR=0.05 AUC"): 0.75}
    assert result.tables[0].data.to_dict("list") == {"subject": ["p1"], "auc": [0.75]}
    assert (result.plots[0].drawing, result.plots[0].options) == ("draw_boxes", {"label": "Set"})


def test_a_catalogue_of_format_1_opens_whole():
    catalogue = read_catalogue(STORED / "catalogue.json")
    assert catalogue.recordings[0].channels == ("Fp1", "F7")
    assert catalogue.recordings[0].start.isoformat() == "2001-02-03T04:05:06"
    assert catalogue.intervals("p1/a") == [(10, 15)]
