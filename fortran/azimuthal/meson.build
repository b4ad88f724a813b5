# These are loops over vector lanes, and are compiled apart from the rest.
lane_sources = files('lane_roots.f90', 'lane_steps.f90')

azimuthal_sources = files(
  'arrivals.f90',
  'branches.f90',
  'bundles.f90',
  'crossings.f90',
  'cubic.f90',
  'direct.f90',
  'engine.f90',
  'head_and_turning.f90',
  'jets.f90',
  'output.f90',
  'polarisation.f90',
  'quartic.f90',
  'segments.f90',
  'sextic.f90',
  'sheets.f90',
  'solvers.f90',
  'steps.f90',
  'sublayers.f90',
  'triplications.f90',
  'uniform.f90',
)
