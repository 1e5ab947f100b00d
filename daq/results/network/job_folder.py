"""A job read from its folder by a command, whether or not a daemon is running it."""

from pathlib import Path
from typing import TYPE_CHECKING

from daq.formats.progress import counted
from daq.formats.rows import Loaded
from daq.results.network.loading import joined_to_levelling, load_survey, survey_of_rows
from daq.results.network.request import Request
from daq.results.network.survey import Prepared
from daq.units import GON_PER_RAD

if TYPE_CHECKING:  # Records need pydantic, which a command on a plain file does without.
    from daq.job.state import JobState


def load_state(directory: Path) -> "JobState":
    from daq.job.state import JobState
    from daq.journal.folder import read_entries

    return JobState.of(counted(read_entries(directory), "reading the job"))


def load_job_or_file(path: Path, request: Request) -> Prepared:
    """The survey in a job's folder, in its copy, or in a file."""
    if not path.is_dir():
        return load_survey(path, request)
    from daq.job.settings import Precision
    from daq.results.network.job_survey import SurveyBuilder

    asked = request.sigmas
    flags = Precision(
        sigma_hz=asked.hz_rad and asked.hz_rad * GON_PER_RAD,
        sigma_zenith=asked.zenith_rad and asked.zenith_rad * GON_PER_RAD,
        sigma_distance=asked.distance_mm,
        sigma_ppm=asked.distance_ppm,
    )
    job = SurveyBuilder(load_state(path), flags).inputs()
    pointings = Loaded(tuple(job.pointings), (*job.left_out, *job.file_warnings))
    prepared = survey_of_rows(pointings, request, job.control, job.distances, job.settings)
    return joined_to_levelling(prepared, request, job.staff_readings, job.levelling_file)
