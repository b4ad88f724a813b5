"""Ray tracing: between two points, or from one."""

from pyanray.rays._codes import PHASES
from pyanray.rays._rays import Rays
from pyanray.rays._shoot import Ray, shoot
from pyanray.rays._table import arrival_table
from pyanray.rays._time_table import travel_time_table
from pyanray.rays._trace import trace

# isort: off
# These are for pyanray's own packages, and are not public.
from pyanray.rays import _kernel
from pyanray.rays._codes import (
    KERNEL_ENGINES as KERNEL_ENGINES,
    KINDS as KINDS,
    SELECTIONS as SELECTIONS,
    WAVES as WAVES,
    KERNEL_WAVES as KERNEL_WAVES,
)
from pyanray.rays._engines import (
    choose_engine as choose_engine,
    ray_effort as ray_effort,
)
from pyanray.rays._head_waves import (
    describe_leads as describe_leads,
    head_wave_leads as head_wave_leads,
)
from pyanray.rays._links import links_of as links_of
from pyanray.rays._many_models import times_in_each as times_in_each
from pyanray.rays._packing import (
    Packed as Packed,
    is_folded as is_folded,
    pack_for as pack_for,
    pack_layers as pack_layers,
    pack_zones as pack_zones,
)
from pyanray.rays._request import (
    Phase as Phase,
    Request as Request,
    Shooting as Shooting,
    WaveCode as WaveCode,
)
from pyanray.rays._sample import is_isotropic as is_isotropic, sample_medium as sample_medium
from pyanray.rays._shear import waves_of as waves_of
from pyanray.rays._shoot import LONGEST as LONGEST, MOST_STEPS as MOST_STEPS
from pyanray.rays._trace import (
    as_points as as_points,
    check_model as check_model,
    trace_request as trace_request,
)
from pyanray.rays._two_point import trace_pairs as trace_pairs

kernel = _kernel

__all__ = ["PHASES", "Ray", "Rays", "arrival_table", "shoot", "trace", "travel_time_table"]
