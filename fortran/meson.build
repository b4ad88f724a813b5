fortran = meson.get_compiler('fortran')

subdir('core')
subdir('layered')
subdir('shooting')
subdir('azimuthal')
subdir('location')
kernel_sources = core_sources + layered_sources + shooting_sources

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
  '--param=max-inline-insns-auto=300',
)

# Equal reals are compared on purpose: a depth or speed copied from a sublayer's face marks that face.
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
  # Inlined into the azimuthal engine, these loops would lose their vectors.
  in_lanes = static_library(
    'lanes_' + variant,
    lane_sources,
    fortran_args: warnings + flags + fortran.get_supported_arguments('-fno-lto'),
    link_with: kernel,
    kwargs: common,
  )
  azimuthal = static_library(
    'azimuthal_' + variant,
    azimuthal_sources,
    fortran_args: warnings + flags + unrolled,
    link_with: [in_lanes, kernel],
    kwargs: common,
  )
  kernels += {variant: [azimuthal, in_lanes, kernel]}
endforeach

subdir('library')
if get_option('python')
  subdir('api')
endif
