import numpy as np
import pytest
from matplotlib.figure import Figure

from ictalflow.studies.scalp import draw_scalp, scalp_position

TEN_TWENTY = "Fp1 Fp2 F7 F3 Fz F4 F8 T7 C3 Cz C4 T8 P7 P3 Pz P4 P8 O1 O2".split()  # noqa: SIM905
RING = ["Fp1", "Fp2", "F7", "F8", "T7", "T8", "P7", "P8", "O1", "O2"]


def drawn(values, **options):
    figure = Figure(layout="constrained")
    axes = figure.subplots()
    draw_scalp(axes, values, label="AUC", **options)
    figure.draw_without_rendering()
    return axes


def words(axes):
    return " ".join(text.get_text() for text in axes.texts)


def test_odd_electrodes_are_on_the_left_and_frontal_ones_in_front():
    assert scalp_position("Cz") == pytest.approx((0, 0), abs=1e-4)
    assert scalp_position("T7")[0] < scalp_position("C3")[0] < 0 < scalp_position("C4")[0]
    assert scalp_position("Fz")[1] > 0 > scalp_position("Pz")[1]
    assert scalp_position("T3") == scalp_position("T7")


def test_a_pair_lies_between_its_electrodes():
    middle = np.mean([scalp_position("FT9"), scalp_position("T7")], axis=0)
    assert scalp_position("T7-FT9") == pytest.approx(middle, abs=1e-5)
    assert scalp_position("F7-CS2") is None


def test_the_map_peaks_at_the_channel_with_the_largest_value():
    (image,) = drawn({name: float(name == "P4") for name in TEN_TWENTY}).images
    surface = np.ma.filled(image.get_array(), np.nan)
    row, column = np.unravel_index(np.nanargmax(surface), surface.shape)
    left, right, back, front = image.get_extent()
    peak = np.linspace(left, right, 128)[column], np.linspace(back, front, 128)[row]
    assert peak == pytest.approx(scalp_position("P4"), abs=0.004)
    assert np.nanmax(surface) <= 1


@pytest.mark.parametrize("names", [["Cz"], ["F7-T7", "T7-P7", "P7-T7"], ["Fz", "Cz", "Pz"], RING])
def test_few_channels_are_not_interpolated(names):
    axes = drawn(dict.fromkeys(names, 0.8))
    assert not axes.images
    assert all(name in words(axes) for name in names)


def test_channels_that_cannot_be_drawn_are_listed():
    axes = drawn({"Cz": 0.7, "depth1": 0.9, "Pz": np.nan})
    assert "No position: depth1 (0.9)" in words(axes)
    assert "No value: Pz" in words(axes)


def test_channels_without_any_position_become_bars():
    assert [bar.get_width() for bar in drawn({"EEG": 0.9, "$_$": 0.6}).patches] == [0.9, 0.6]


def test_no_values_give_a_sentence():
    assert "No channel has a value" in words(drawn({}))
