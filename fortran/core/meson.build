core_sources = files(
  'beds.f90',
  'christoffel.f90',
  'codes.f90',
  'interrupts.f90',
  'kinds.f90',
  'polynomials.f90',
  'quadrature.f90',
  'shear.f90',
  'slip.f90',
  'tables.f90',
  'vectors.f90',
  'vti.f90',
)
