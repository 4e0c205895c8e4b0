import subprocess
import sys

import pytest

from ictalflow.datasets.registry import detect_format, get_format
from support import mirrors
from support.edf import write_edf

PUBLIC = ("bonn", "chbmit", "siena", "tusz", "freiburg", "vepiset")
TELLTALES = {
    "bonn": "Z/Z001.txt",
    "chbmit": "chb01/chb01-summary.txt",
    "siena": "PN00/Seizures-list-PN00.txt",
    "tusz": "edf/train/aaaaapks/s016_2014/03_tcp_ar_a/aaaaapks_s016_t003.csv_bi",
    "freiburg": "pat001Iktal/010403ba_0006_1.asc",
    "vepiset": "opensource-dataset/MAT_Files/DA00100A.mat",
}


def touch(path):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.touch()


@pytest.mark.parametrize("name", PUBLIC)
def test_a_copy_is_found_deep_in_a_folder_with_a_link_loop(tmp_path, name):
    touch(tmp_path / "mes données/files/1.0.0" / TELLTALES[name])
    (tmp_path / "loop").symlink_to(tmp_path)
    assert detect_format(tmp_path).name == name


def test_no_public_format_claims_a_folder_of_a_user_s_recordings(tmp_path):
    for name in ("p01/night1", "p02/night1", "p02/chb01_03"):
        write_edf(tmp_path / f"{name}.edf")
    for name in TELLTALES.values():
        touch(tmp_path / "notes" / name)
    assert [name for name in PUBLIC if get_format(name).detect(tmp_path)] == []


@pytest.mark.parametrize(
    ("folder", "name"),
    [
        ("bonn", "bonn"),
        ("chbmit-annotations", "chbmit"),
        ("chbmit-annotations/chb05", "chbmit"),
        ("siena-annotations", "siena"),
        ("chbmit-excerpts", "folder"),
    ],
)
def test_the_real_folders_are_told_apart(real_data, folder, name):
    assert detect_format(real_data / folder).name == name


def test_detecting_and_scanning_import_no_heavy_library(tmp_path):
    mirrors.bonn_mirror(tmp_path, signals=1)
    code = f"""
import pathlib, sys
from ictalflow.datasets.registry import get_format
for name in {PUBLIC}:
    get_format(name).detect(pathlib.Path(sys.argv[1]))
    get_format(name).scan(pathlib.Path(sys.argv[1]), None)
print(sorted({{"numpy", "scipy", "pandas", "mne", "requests"}} & set(sys.modules)))
"""
    result = subprocess.run([sys.executable, "-c", code, tmp_path], capture_output=True, text=True)
    assert (result.stdout, result.stderr) == ("[]\n", "")
