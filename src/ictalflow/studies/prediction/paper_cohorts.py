"""Which patients of which data set the paper's tables are about."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class PaperCohort:
    """The paper's patients from one data set, by number."""

    name: str
    eeg: str
    subject_pattern: str
    single: tuple[int, ...]
    """Those for whom one feature was enough."""
    multiple: tuple[int, ...]
    tables: tuple[str, str, str]
    """The tables of one feature, of several, and of the comparison with LASSO."""
    figures: dict[str, int]
    """The patient whom each figure shows."""

    def subject(self, number: int) -> str:
        """Return our name for a patient."""
        return self.subject_pattern.format(number)

    @property
    def subjects(self) -> list[str]:
        return [self.subject(number) for number in sorted(self.single + self.multiple)]


COHORTS = {
    "freiburg": PaperCohort(
        name="Freiburg",
        eeg="iEEG",
        subject_pattern="pat{:03d}",
        single=(1, 3, 4, 7, 9, 10, 11, 12, 14, 16, 17, 21),
        multiple=(5, 6, 15, 18, 19, 20),
        tables=("Table I", "Table III", "Table VI"),
        figures={"figure3": 1, "figure8": 15},
    ),
    "chbmit": PaperCohort(
        name="MIT",
        eeg="sEEG",
        subject_pattern="chb{:02d}",
        single=(1, 8, 11, 18, 19, 20, 21),
        multiple=(2, 3, 5, 6, 9, 10, 13, 14, 16, 22),
        tables=("Table II", "Table IV", "Table VII"),
        figures={"figure1": 19, "figure4": 1, "figure6": 14, "figure7": 14},
    ),
}


def own_data(item: str, row: str, column: str) -> str | None:
    """Return the format of the data set behind a published value."""
    for layout, cohort in COHORTS.items():
        if item in cohort.tables or row.startswith(cohort.name) or row == f"proposed {cohort.eeg}":
            return layout
    return "chbmit" if item == "Table IX" else None
