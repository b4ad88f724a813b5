location_sources = files(
  'catalogue.f90',
  'cylindrical.f90',
  'descent.f90',
  'events.f90',
  'grid_search.f90',
  'losses.f90',
  'matrices.f90',
  'minima.f90',
  'misfit.f90',
  'posterior.f90',
  'profiles.f90',
  'tracers.f90',
)
