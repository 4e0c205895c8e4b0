import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from ictalflow.datasets.channels import TEN_TWENTY
from ictalflow.signals.montage import pick_channels

ELECTRODES = (*TEN_TWENTY[:6], "A1")
POTENTIALS = dict(zip(ELECTRODES, np.random.default_rng(0).normal(size=(7, 5)), strict=True))
pairs = st.permutations(ELECTRODES).map(lambda order: f"{order[0]}-{order[1]}")


def measured(name):
    first, _, second = name.partition("-")
    return POTENTIALS[first] - POTENTIALS.get(second, 0)


@given(
    st.lists(pairs | st.sampled_from(ELECTRODES), unique=True, min_size=1),
    st.lists(pairs, unique=True),
)
def test_a_derived_pair_is_the_difference_of_its_potentials(available, wanted):
    montage = pick_channels(available, wanted)
    assert list(montage.channels) == [name for name in wanted if name not in montage.missing]
    data = montage.apply(np.array([measured(name) for name in montage.sources]).reshape(-1, 5))
    for name, row in zip(montage.channels, data, strict=True):
        assert_allclose(row, measured(name), atol=1e-12)


@pytest.mark.parametrize(
    ("available", "sources"),
    [
        (["T7", "Cz", "F7"], ("F7", "T7")),
        (["T7", "F7", "F7-T7"], ("F7-T7",)),
        (["T7", "F7", "T7-F7"], ("T7-F7",)),
        (["F7-A1", "T7-A1"], ("F7-A1", "T7-A1")),
        (["F7-A1", "T7-A2"], ()),
        (["F7", "Cz"], ()),
    ],
)
def test_a_pair_comes_from_the_fewest_channels_or_is_missing(available, sources):
    montage = pick_channels(available, ["EEG F7-T3"])
    assert (montage.sources, montage.missing) == (sources, () if sources else ("F7-T7",))


def test_an_electrode_is_never_made_from_a_bipolar_chain():
    assert pick_channels(["Fp1-F7", "F7-T7", "T7-P7"], ["F7"]).missing == ("F7",)
    assert pick_channels(["F7-A1", "F8-A2"], ["f8"]).sources == ("F8-A2",)
    assert pick_channels(["F7-Cz", "F8-Cz", "O1-Cz"], ["F8"]).sources == ("F8-Cz",)
