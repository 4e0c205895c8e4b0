"""The size and character of the simulated cohort."""

from pydantic import Field

from ictalflow.settings import Settings


class PatientSettings(Settings):
    """What a simulated patient depends on, besides the seed and the patient's number."""

    hours: float = Field(1.0, gt=0)
    """Recorded time per patient."""
    seizures: int = Field(4, ge=0)
    """Seizures per patient."""
    preictal_s: float = Field(240, gt=0)
    """How long before a seizure the preictal change starts."""


class CohortSettings(PatientSettings):
    """The simulated cohort."""

    patients: int = Field(5, ge=1, le=9999)
    """Number of patients. Raising it keeps those already simulated."""

    def subjects(self) -> tuple[str, ...]:
        """Return the patients' names."""
        return tuple(f"sim{number:02d}" for number in range(1, self.patients + 1))
