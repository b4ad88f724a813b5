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

# isort: off
# These are for pyanray's own packages, and are not public.
from pyanray.io._atomic import (
    Content as Content,
    as_bytes as as_bytes,
    check_destination as check_destination,
    check_paths as check_paths,
    write_files as write_files,
    write_paths as write_paths,
)
from pyanray.io._bundle import (
    Bundle as Bundle,
    write_bundle as write_bundle,
    written_before as written_before,
)
from pyanray.io._imaging import (
    IMAGE_FILES as IMAGE_FILES,
    npz as npz,
    read_line_sources as read_line_sources,
)
from pyanray.io._logs import tops_have_a_unit as tops_have_a_unit
from pyanray.io._orientations import TILTS as TILTS
from pyanray.io._project import project_files as project_files
from pyanray.io._provenance import record_beside as record_beside
from pyanray.io._readers import read_geometry as read_geometry
from pyanray.io._splitting import (
    SPLITTING_INVERSION_FILES as SPLITTING_INVERSION_FILES,
    write_splitting_inversion_with as write_splitting_inversion_with,
)
from pyanray.io._table_text import table_pieces as table_pieces, table_text as table_text
from pyanray.io._tables import read_table as read_table
from pyanray.io._text import File as File, read_text as read_text
from pyanray.io._waveforms._writer import (
    check_station_names as check_station_names,
    miniseed as miniseed,
)
from pyanray.io._writers import (
    BURIED_ARRAY_FILES as BURIED_ARRAY_FILES,
    FRACTURE_FILES as FRACTURE_FILES,
    INVERSION_FILES as INVERSION_FILES,
    LOCATION_FILES as LOCATION_FILES,
    write_result_with as write_result_with,
)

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
