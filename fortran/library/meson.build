library_sources = files(
  'answers.f90',
  'c_messages.f90',
  'c_model.f90',
  'c_options.f90',
  'c_result.f90',
  'checks.f90',
  'codes.f90',
  'derivatives.f90',
  'elasticity.f90',
  'engines.f90',
  'errors.f90',
  'f77.f90',
  'fitting.f90',
  'fracture_checks.f90',
  'fractures.f90',
  'handles.f90',
  'layers.f90',
  'missing_heads.f90',
  'model.f90',
  'parallel.f90',
  'phases.f90',
  'pyanray.f90',
  'queries.f90',
  'readout.f90',
  'result.f90',
  'shear.f90',
  'spline_checks.f90',
  'spreading.f90',
  'statuses.f90',
  'symmetry.f90',
  'translation.f90',
)

if get_option('avx2') and 'avx2' not in kernels
  error('-Davx2=true needs an x86-64 machine and a compiler that takes -march=x86-64-v3')
endif
variant = get_option('avx2') ? 'avx2' : 'baseline'

if get_option('python')
  # A wheel cannot hold the links of a versioned library.
  library_dir = python.get_install_dir() / 'pyanray/lib'
  header_dir = python.get_install_dir() / 'pyanray/include'
  module_dir = header_dir
  versions = {}
else
  library_dir = get_option('libdir')
  header_dir = get_option('includedir')
  # pkg-config leaves out -I/usr/include, and gfortran does not look there.
  is_system = get_option('prefix') == '/usr'
  module_dir = is_system ? header_dir / 'pyanray' : header_dir
  versions = {'version': meson.project_version(), 'soversion': '0'}
endif

library_exports = configure_file(
  input: 'exports.map.in',
  output: 'exports.map',
  configuration: {'VERSION': meson.project_version()},
)
version_script = '-Wl,--version-script=' + meson.current_build_dir() / 'exports.map'

# Only the kernel is hot, so the sources here do without its flags.
libpyanray = shared_library(
  'pyanray',
  library_sources,
  fortran_args: warnings,
  link_whole: kernels[variant],
  link_args: variants[variant] + fortran.get_supported_link_arguments(version_script),
  link_depends: library_exports,
  dependencies: openmp,
  install: true,
  install_dir: library_dir,
  kwargs: versions,
)

# meson has no way to install a module but from the target's private directory.
custom_target(
  output: 'pyanray.mod',
  command: [find_program('cp'), libpyanray.full_path() + '.p/pyanray.mod', '@OUTPUT@'],
  depends: libpyanray,
  install: true,
  install_dir: module_dir,
  install_tag: 'devel',
)
install_data('pyanray.h', install_dir: header_dir, install_tag: 'devel')
install_data('pyanray.inc', install_dir: module_dir, install_tag: 'devel')

if not get_option('python')
  import('pkgconfig').generate(
    name: 'pyanray',
    description: 'Two-point rays in anisotropic media',
    libraries: ['-L${libdir}', '-lpyanray'] + (is_system ? [] : ['-Wl,-rpath,${libdir}']),
    subdirs: is_system ? ['.', 'pyanray'] : ['.'],
  )
endif
