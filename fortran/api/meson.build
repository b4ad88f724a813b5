exports = fortran.get_supported_link_arguments(
  '-Wl,--version-script=' + meson.current_source_dir() / 'exports.map',
)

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

# Rays and waveforms are extensions of their own, so that a change to one does not relink the other.
foreach variant, flags : variants
  build = configure_file(
    input: 'build.f90.in',
    output: 'build_' + variant + '.f90',
    configuration: {'TRAPS': (variant == 'checked').to_string()},
  )
  extensions = {
    'kernel': [
      [
        ['bindings.f90', 'head_wave_bindings.f90', 'location_bindings.f90', 'packing.f90'],
        ['cpu.c', 'signals.c'],
        location_sources,
      ],
      kernels[variant],
    ],
    'waveforms': [['waveform_bindings.f90', waveform_sources], []],
  }
  foreach part, contents : extensions
    name = '_@0@_@1@'.format(part, variant)
    signatures = configure_file(
      input: part + '.pyf.in',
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
      [contents[0], build, wrapper, f2py_support],
      c_args: ['-I' + numpy_includes[0], '-I' + numpy_includes[1]],
      fortran_args: warnings + flags,
      link_whole: contents[1],
      link_args: flags + exports,
      link_language: 'fortran',
      dependencies: openmp,
      install: true,
      subdir: 'pyanray/rays',
    )
  endforeach
endforeach
