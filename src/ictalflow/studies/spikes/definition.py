"""The `spikes` study, as the shared rules know it."""

from collections.abc import Mapping

from ictalflow.studies.spikes.settings import SpikesSettings
from ictalflow.studies.study import Study


def _formulas(hardware: object) -> Mapping[tuple[str, str, str], float]:
    from ictalflow.studies.spikes.formulas import formula_values

    return formula_values()


STUDY = Study(
    name="spikes",
    title="Spike-triggered data reduction",
    settings=SpikesSettings,
    paper="casson2009",
    citation=(
        "Casson and Rodriguez-Villegas 2009, IEEE Transactions on Biomedical Engineering, "
        "doi:10.1109/TBME.2009.2027607"
    ),
    parts=("summary", "energy"),
    formulas=_formulas,
)
