project(
  'pyanray',
  'c',
  'fortran',
  version: '0.1.0',
  license: 'BSD-3-Clause',
  meson_version: '>=1.3',
  default_options: ['buildtype=release', 'fortran_std=f2008'],
)

if get_option('python')
  python = import('python').find_installation(pure: false)
  install_subdir(
    'src/pyanray',
    install_dir: python.get_install_dir(),
    install_tag: 'python-runtime',
  )
endif

subdir('fortran')
