"""Files in and out."""

from pyanray.io._check import ProjectCheck, check_project
from pyanray.io._formats._nonlinloc_grids import write_nonlinloc_grids
from pyanray.io._formats._positions import read_deviation
from pyanray.io._formats._quakeml_writer import write_quakeml
from pyanray.io._formats._vtk import write_vtk
from pyanray.io._imaging import read_fractures, write_image
from pyanray.io._init import init_project
from pyanray.io._logs import read_log, read_tops
from pyanray.io._orientations import read_orientations
from pyanray.io._project import read_project, write_project
from pyanray.io._readers import (
    read_covariance,
    read_model,
    read_picks,
    read_receivers,
    read_sources,
    read_station_terms,
)
from pyanray.io._saved import SavedResult, read_result
from pyanray.io._splitting import read_splitting, write_splitting_inversion
from pyanray.io._waveforms import WaveformFiles, read_waveforms, write_waveforms
from pyanray.io._writers import write_appraisal, write_model, write_result, write_table

__all__ = [
    "ProjectCheck",
    "SavedResult",
    "WaveformFiles",
    "check_project",
    "init_project",
    "read_covariance",
    "read_deviation",
    "read_fractures",
    "read_log",
    "read_model",
    "read_orientations",
    "read_picks",
    "read_project",
    "read_receivers",
    "read_result",
    "read_sources",
    "read_splitting",
    "read_station_terms",
    "read_tops",
    "read_waveforms",
    "write_appraisal",
    "write_image",
    "write_model",
    "write_nonlinloc_grids",
    "write_project",
    "write_quakeml",
    "write_result",
    "write_splitting_inversion",
    "write_table",
    "write_vtk",
    "write_waveforms",
]
