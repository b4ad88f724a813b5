"""The names of the kernel's integer codes. fortran/core/codes.f90 defines the numbers."""

WAVES = {"P": 1, "SV": 2, "SH": 3, "S1": 4, "S2": 5}
ONSET = "S1 onset"  # S1's earliest arrival, if it carries energy
KERNEL_WAVES = WAVES | {ONSET: 6}
PHASES = ("P", "SV", "SH", "S", "S1", "S2")
KERNEL_ENGINES = {"layered": 1, "shooting": 2, "azimuthal": 3}
SELECTIONS = {"first": 1, "direct": 2, "all": 3}

KINDS = ("none", "direct", "turning", "head", "diffracted", "reflected")
STATUSES = (
    "ok",
    "shadow",
    "fluid",
    "bad-point",
    "left-model",
    "off-code",
    "critical",
    "singular",
    "out-of-range",
    "no-convergence",
)
