fortran = meson.get_compiler('fortran')

kernel_sources = files(
  'api/bindings.f90',
  'api/packing.f90',
  'core/christoffel.f90',
  'core/codes.f90',
  'core/kinds.f90',
  'core/polynomials.f90',
  'core/quadrature.f90',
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
  'shooting/sensors.f90',
  'shooting/singularities.f90',
  'shooting/snell.f90',
  'shooting/splines.f90',
  'shooting/stepper.f90',
  'shooting/surfaces.f90',
  'shooting/tracer.f90',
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
exports = fortran.get_supported_link_arguments(
  '-Wl,--version-script=' + meson.current_source_dir() / 'api/exports.map',
)

# Equal reals are compared on purpose: a depth or speed copied from a slab's face marks that face.
warnings = fortran.get_supported_arguments('-Wextra', '-Wno-compare-reals')

# The kernel is built once for any processor and once for AVX2; Python chooses at import.
variants = {'_kernel_baseline': tuning}
if host_machine.cpu_family() == 'x86_64' and fortran.has_argument('-march=x86-64-v3')
  # Copies as wide as the loads that follow them, or each such load stalls.
  wide_copies = fortran.get_supported_arguments(
    '-mmove-max=256',
    '-mstore-max=256',
    '-mmemcpy-strategy=vector_loop:512:noalign,libcall:-1:noalign',
  )
  variants += {'_kernel_avx2': tuning + ['-march=x86-64-v3'] + wide_copies}
endif
if get_option('checked')
  variants += {'_kernel_checked': ['-O2', '-g', '-fcheck=bounds,do,mem,pointer']}
endif

# Passed as -I, because meson refuses an absolute include path inside the tree, as .venv is.
numpy_includes = run_command(
  python,
  '-c', 'import numpy, numpy.f2py; print(numpy.get_include()); print(numpy.f2py.get_include())',
  check: true,
).stdout().strip().splitlines()
f2py_support = configure_file(
  input: numpy_includes[1] / 'fortranobject.c',
  output: 'fortranobject.c',
  copy: true,
)

foreach name, flags : variants
  build = configure_file(
    input: 'api/build.f90.in',
    output: name + '_build.f90',
    configuration: {'TRAPS': (name == '_kernel_checked').to_string()},
  )
  signatures = configure_file(
    input: 'api/kernel.pyf.in',
    output: name + '.pyf',
    configuration: {'MODULE': name},
  )
  wrapper = custom_target(
    input: signatures,
    output: name + 'module.c',
    command: [python, '-m', 'numpy.f2py', '@INPUT@', '--build-dir', '@OUTDIR@', '--quiet'],
  )
  python.extension_module(
    name,
    [kernel_sources, build, 'api/cpu.c', wrapper, f2py_support],
    c_args: ['-I' + numpy_includes[0], '-I' + numpy_includes[1]],
    fortran_args: warnings + flags,
    link_args: flags + exports,
    link_language: 'fortran',
    dependencies: dependency('openmp', language: 'fortran'),
    install: true,
    subdir: 'pyanray/rays',
  )
endforeach
