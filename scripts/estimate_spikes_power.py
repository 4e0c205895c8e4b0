"""Estimate the power that spike-triggered data reduction saves."""

from ictalflow.cli.jobs import running
from ictalflow.energy.hardware import Hardware
from ictalflow.studies.results import read_result, write_result
from ictalflow.studies.spikes.energy import estimate_energy
from ictalflow.studies.spikes.settings import SpikesSettings

with running(globals()) as job:
    hardware, settings = Hardware(**job.params.hardware), SpikesSettings(**job.params.settings)
    result = estimate_energy(read_result(job.input[0]), hardware, settings)
    write_result(job.output[0], result, {**job.params.settings, "hardware": job.params.hardware})
