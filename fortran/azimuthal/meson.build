# These are loops over vector lanes, and are compiled apart from the rest.
lane_sources = files('lane_roots.f90', 'lane_steps.f90')

