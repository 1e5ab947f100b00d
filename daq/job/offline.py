"""A job read from its folder by a command, whether or not a daemon is running it."""

import logging
from pathlib import Path

from daq.job.state import JobState
from daq.job.survey import SurveyBuilder, SurveyInputs
from daq.journal.folder import read_entries

log = logging.getLogger(__name__)


def load_state(directory: Path) -> JobState:
    return JobState.of(read_entries(directory))


def survey_inputs(directory: Path) -> SurveyInputs:
    inputs = SurveyBuilder(load_state(directory)).inputs()
    for warning in inputs.warnings:
        log.warning("warning: %s", warning)
    return inputs
