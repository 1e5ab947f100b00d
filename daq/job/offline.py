"""A job read from its folder by a command, whether or not a daemon is running it."""

from pathlib import Path

from daq.job.state import JobState
from daq.job.survey import SurveyBuilder, SurveyInputs
from daq.journal.folder import read_entries


def load_state(directory: Path) -> JobState:
    return JobState.of(read_entries(directory))


def survey_inputs(directory: Path) -> SurveyInputs:
    return SurveyBuilder(load_state(directory)).inputs()
