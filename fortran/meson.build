fortran = meson.get_compiler('fortran')

kernel_sources = files(
  'core/christoffel.f90',
  'core/codes.f90',
  'core/interrupts.f90',
  'core/kinds.f90',
  'core/polynomials.f90',
  'core/quadrature.f90',
  'core/slip.f90',
  'core/tables.f90',
  'core/vectors.f90',
  'core/vti.f90',
  'layered/arrivals.f90',
  'layered/columns.f90',
  'layered/convexity.f90',
  'layered/detours.f90',
  'layered/direct.f90',
  'layered/engine.f90',
  'layered/folds.f90',
  'layered/found.f90',
  'layered/grids.f90',
  'layered/horizons.f90',
  'layered/integrals.f90',
  'layered/output.f90',
  'layered/pairs.f90',
  'layered/paths.f90',
  'layered/roots.f90',
  'layered/routes.f90',
  'layered/rules.f90',
  'layered/scan.f90',
  'layered/slabs.f90',
  'layered/slicing.f90',
  'layered/soundings.f90',
  'layered/stretches.f90',
  'layered/sweeps.f90',
  'layered/waves.f90',
  'shooting/aiming.f90',
  'shooting/boundaries.f90',
  'shooting/dynamics.f90',
  'shooting/engine.f90',
  'shooting/equations.f90',
  'shooting/fans.f90',
  'shooting/interfaces.f90',
  'shooting/media.f90',
  'shooting/rays.f90',
  'shooting/results.f90',
  'shooting/scattering.f90',
  'shooting/search.f90',
  'shooting/seeds.f90',
  'shooting/sensitivities.f90',
  'shooting/sensors.f90',
  'shooting/singularities.f90',
  'shooting/snell.f90',
  'shooting/splines.f90',
  'shooting/stepper.f90',
  'shooting/surfaces.f90',
  'shooting/tracer.f90',
)

azimuthal_sources = files(
  'azimuthal/atlas.f90',
  'azimuthal/branches.f90',
  'azimuthal/cones.f90',
  'azimuthal/courses.f90',
  'azimuthal/crossings.f90',
  'azimuthal/cubic.f90',
  'azimuthal/engine.f90',
  'azimuthal/excursions.f90',
  'azimuthal/jets.f90',
  'azimuthal/ledger.f90',
  'azimuthal/motion.f90',
  'azimuthal/reports.f90',
  'azimuthal/sheets.f90',
  'azimuthal/solvers.f90',
  'azimuthal/steps.f90',
  'azimuthal/strata.f90',
)

location_sources = files(
  'location/catalogue.f90',
  'location/cylindrical.f90',
  'location/descent.f90',
  'location/events.f90',
  'location/grid_search.f90',
  'location/losses.f90',
  'location/matrices.f90',
  'location/minima.f90',
  'location/misfit.f90',
  'location/posterior.f90',
  'location/profiles.f90',
  'location/tracers.f90',
)
waveform_sources = files(
  'core/kinds.f90',
  'waveforms/attachments.f90',
  'waveforms/covariances.f90',
  'waveforms/edges.f90',
  'waveforms/splitting.f90',
  'waveforms/stencils.f90',
  'waveforms/stepping.f90',
  'waveforms/surfaces.f90',
  'waveforms/wavefield.f90',
)

# None of these changes a result.
tuning = fortran.get_supported_arguments(
  # Loops over lanes reach the vectoriser whole, and their merge() becomes a blend.
  '--param=max-completely-peel-times=3',
  '-fno-tree-loop-distribute-patterns',
  '-fno-trapping-math',
  # Small procedures are inlined across modules.
  '-flto=auto',
  '-fno-semantic-interposition',
  '--param=max-inline-insns-auto=900',
  '--param=large-function-growth=600',
  '--param=large-stack-frame-growth=5000',
  '--param=inline-unit-growth=500',
)

# The azimuthal engine's arrays are so short that they are fastest in scalar registers.
unrolled = fortran.get_supported_arguments(
  '-fno-tree-vectorize',
  '--param=max-completely-peel-times=16',
)

# Equal reals are compared on purpose: a depth or speed copied from a slab's face marks that face.
warnings = fortran.get_supported_arguments('-Wextra', '-Wno-compare-reals')

# The kernel is built once for any processor and once for AVX2; Python chooses at import.
variants = {'baseline': tuning}
if host_machine.cpu_family() == 'x86_64' and fortran.has_argument('-march=x86-64-v3')
  # Copies as wide as the loads that follow them, or each such load stalls.
  wide_copies = fortran.get_supported_arguments(
    '-mmove-max=256',
    '-mstore-max=256',
    '-mmemcpy-strategy=vector_loop:512:noalign,libcall:-1:noalign',
  )
  variants += {'avx2': tuning + ['-march=x86-64-v3'] + wide_copies}
endif
if get_option('checked')
  variants += {'checked': ['-O2', '-g', '-fcheck=bounds,do,mem,pointer']}
endif

openmp = dependency('openmp', language: 'fortran')

# Each is compiled only if something links it. The library shares one with an extension.
kernels = {}
foreach variant, flags : variants
  common = {'dependencies': openmp, 'pic': true, 'build_by_default': false}
  kernel = static_library(
    'kernel_' + variant,
    kernel_sources,
    fortran_args: warnings + flags,
    kwargs: common,
  )
  azimuthal = static_library(
    'azimuthal_' + variant,
    azimuthal_sources,
    fortran_args: warnings + flags + unrolled,
    link_with: kernel,
    kwargs: common,
  )
  kernels += {variant: [azimuthal, kernel]}
endforeach

subdir('library')
if get_option('python')
  subdir('api')
endif
