/* libpyanray: two-point rays in anisotropic media. docs/library.md is its manual.
 *
 * x is east, y north and z depth. Units are SI, and angles are in degrees.
 * Layers count from 1. Sources, receivers and arrivals count from 0.
 * A function that returns an int returns a status. Arrays are copied, never kept.
 * Threads may share any handle that none of them changes. */
#ifndef PYANRAY_H
#define PYANRAY_H

#include <stddef.h>

#ifdef __cplusplus
extern "C" {
#endif

enum { PYANRAY_MESSAGE_LENGTH = 200 }; /* of the longest message, without its null */

/* Statuses of a ray. */
enum {
    PYANRAY_OK = 0,
    PYANRAY_SHADOW = 1,        /* no ray of the selected kinds reaches the receiver */
    PYANRAY_FLUID = 2,         /* a shear wave would have to cross a fluid */
    PYANRAY_BAD_POINT = 3,     /* not a finite position; it fails the whole call */
    PYANRAY_LEFT_MODEL = 4,    /* a point is above the free surface */
    PYANRAY_OFF_CODE = 5,      /* a point is not in the wave code's first or last layer */
    PYANRAY_CRITICAL = 6,      /* the wave is evanescent beyond an interface */
    PYANRAY_SINGULAR = 7,      /* rays stop at a singularity */
    PYANRAY_OUT_OF_RANGE = 8,  /* the ray goes too far, or has too many segments */
    PYANRAY_NO_CONVERGENCE = 9 /* rays come close, but none hits */
};

/* Statuses of a call that fails. */
enum {
    PYANRAY_BAD_HANDLE = 51,    /* null, freed or of another kind */
    PYANRAY_NULL_POINTER = 52,
    PYANRAY_BAD_SIZE = 53,
    PYANRAY_BAD_INDEX = 54,     /* no such layer, source, receiver or arrival */
    PYANRAY_UNKNOWN_CODE = 55,
    PYANRAY_BAD_NUMBER = 56,    /* not finite, or outside its range */
    PYANRAY_BAD_UNITS = 57,     /* such as km/s, g/cm3 or GPa */
    PYANRAY_UNSTABLE = 58,      /* the medium cannot exist */
    PYANRAY_BAD_GEOMETRY = 59,  /* tops or nodes out of order, or interfaces that cross */
    PYANRAY_BAD_PARAMETER = 60, /* the layer has no such parameter, or it is named twice */
    PYANRAY_BAD_WAVE_CODE = 61,
    PYANRAY_NOT_BUILT = 62,     /* since the model's last change */
    PYANRAY_NOT_TRACED = 63,    /* the result does not hold that quantity */
    PYANRAY_UNSUPPORTED = 64,   /* by that engine, or in that model */
    PYANRAY_NO_MEMORY = 65
};

/* Phases. The first five are also the waves of a wave code. */
enum {
    PYANRAY_P = 1,
    PYANRAY_SV = 2,
    PYANRAY_SH = 3,
    PYANRAY_S1 = 4,   /* the faster shear wave */
    PYANRAY_S2 = 5,   /* the slower */
    PYANRAY_S = 6,    /* whichever arrives first */
    PYANRAY_CODED = 7 /* follow the wave code of the options */
};

enum { PYANRAY_ARRIVALS_FIRST = 21, PYANRAY_ARRIVALS_DIRECT = 22, PYANRAY_ARRIVALS_ALL = 23 };
enum { PYANRAY_ENGINE_AUTO = 31, PYANRAY_ENGINE_LAYERED = 32, PYANRAY_ENGINE_SHOOTING = 33 };

/* Kinds of arrival. */
enum {
    PYANRAY_KIND_NONE = 0,
    PYANRAY_KIND_DIRECT = 1,
    PYANRAY_KIND_TURNING = 2,
    PYANRAY_KIND_HEAD = 3,
    PYANRAY_KIND_DIFFRACTED = 4,
    PYANRAY_KIND_REFLECTED = 5
};

/* Parameters of a layer. */
enum {
    PYANRAY_VP0 = 101, PYANRAY_VS0 = 102,
    PYANRAY_EPSILON = 103, PYANRAY_DELTA = 104, PYANRAY_GAMMA = 105,
    PYANRAY_DENSITY = 106,
    PYANRAY_TILT = 107, PYANRAY_TILT_AZIMUTH = 108,
    PYANRAY_DEPTH = 109, /* of its top */
    /* Three sets of fractures, with compliances in 1/Pa. ZN is normal to them. ZT is tangential,
     * unless ZV (down the dip) or ZH (along the strike) is set. The strike is clockwise from north,
     * and the dip, 90 by default, is to its right. */
    PYANRAY_ZN = 111, PYANRAY_ZT = 112, PYANRAY_ZV = 113, PYANRAY_ZH = 114,
    PYANRAY_FRACTURE_STRIKE = 115, PYANRAY_FRACTURE_DIP = 116,
    PYANRAY_ZN2 = 121, PYANRAY_ZT2 = 122, PYANRAY_ZV2 = 123, PYANRAY_ZH2 = 124,
    PYANRAY_FRACTURE_STRIKE2 = 125, PYANRAY_FRACTURE_DIP2 = 126,
    PYANRAY_ZN3 = 131, PYANRAY_ZT3 = 132, PYANRAY_ZV3 = 133, PYANRAY_ZH3 = 134,
    PYANRAY_FRACTURE_STRIKE3 = 135, PYANRAY_FRACTURE_DIP3 = 136,
    /* Stiffnesses, before any tilt or fractures. */
    PYANRAY_C11 = 211, PYANRAY_C12 = 212, PYANRAY_C13 = 213,
    PYANRAY_C14 = 214, PYANRAY_C15 = 215, PYANRAY_C16 = 216,
    PYANRAY_C22 = 222, PYANRAY_C23 = 223, PYANRAY_C24 = 224, PYANRAY_C25 = 225, PYANRAY_C26 = 226,
    PYANRAY_C33 = 233, PYANRAY_C34 = 234, PYANRAY_C35 = 235, PYANRAY_C36 = 236,
    PYANRAY_C44 = 244, PYANRAY_C45 = 245, PYANRAY_C46 = 246,
    PYANRAY_C55 = 255, PYANRAY_C56 = 256,
    PYANRAY_C66 = 266,
    PYANRAY_AT_BOTTOM = 1000 /* added to a parameter: its value at the layer's bottom */
};

/* Parameters of the whole stack, for derivatives. They go with layer 0. */
enum { PYANRAY_DIP = 151, PYANRAY_DIP_AZIMUTH = 152 };

/* Real quantities of a result, with the number of components of each. */
enum {
    PYANRAY_TIME = 301,                  /* 1 */
    PYANRAY_SOURCE_SLOWNESS = 302,       /* 3 */
    PYANRAY_RECEIVER_SLOWNESS = 303,     /* 3 */
    PYANRAY_SOURCE_POLARISATION = 304,   /* 3 */
    PYANRAY_RECEIVER_POLARISATION = 305, /* 3 */
    PYANRAY_SOURCE_DERIVATIVES = 306,    /* 3: of time, by the source's x, y and z */
    PYANRAY_MODEL_DERIVATIVES = 307,     /* of time, by each parameter that was asked for */
    PYANRAY_SPREADING = 308,             /* 1; not with PYANRAY_ENGINE_LAYERED */
    PYANRAY_AMPLITUDE = 309,             /* 6: the real and imaginary parts of x, of y and of z */
    PYANRAY_RECEIVER_DERIVATIVES = 310,  /* 3: of time, by the receiver's x, y and z */
    PYANRAY_HEAD_WAVE_LEAD = 311         /* 1: by which a head wave that is missing would be first */
};

/* Integer quantities of a result. Each has one component. */
enum {
    PYANRAY_RAY_STATUS = 401,    /* of the pair, whatever the arrival */
    PYANRAY_ARRIVAL_COUNT = 402, /* likewise */
    PYANRAY_KIND = 403,
    PYANRAY_KMAH = 404,          /* not with PYANRAY_ENGINE_LAYERED */
    PYANRAY_PATH_POINTS = 405
};

/* Options, with their defaults. */
enum {
    PYANRAY_OPTION_ARRIVALS = 501,   /* PYANRAY_ARRIVALS_FIRST */
    PYANRAY_OPTION_ENGINE = 502,     /* PYANRAY_ENGINE_AUTO */
    PYANRAY_OPTION_PATHS = 503,      /* 0; 1 keeps points along each ray */
    PYANRAY_OPTION_AMPLITUDES = 504, /* 0; 1 computes them */
    PYANRAY_OPTION_VECTORS = 505,    /* 1; 0 leaves out slownesses and polarisations */
    PYANRAY_OPTION_THREADS = 506     /* 0: OpenMP's number, or 1 in a parallel region */
};

typedef struct pyanray_model pyanray_model;
typedef struct pyanray_options pyanray_options;
typedef struct pyanray_result pyanray_result;

/* Freeing sets the handle to null, and freeing a null handle does nothing. */
int pyanray_new_model(pyanray_model **model);
int pyanray_free_model(pyanray_model **model);
int pyanray_new_options(pyanray_options **options);
int pyanray_free_options(pyanray_options **options);
int pyanray_new_result(pyanray_result **rays);
int pyanray_free_result(pyanray_result **rays);

/* A model. Values are checked by pyanray_build. A call that is refused outright spoils the model
 * for good, so the status of pyanray_build covers every call before it. */

/* Each adds a layer beneath the others. `stiffness` is the whole Voigt matrix. */
int pyanray_add_layer(pyanray_model *model, double top, double vp0, double vs0,
                      double epsilon, double delta, double gamma);
int pyanray_add_stiffness_layer(pyanray_model *model, double top, const double stiffness[36],
                                double density);

/* A bottom value makes a parameter linear in depth, and the plain code is then its top value. */
int pyanray_set(pyanray_model *model, int layer, int parameter, double value);

/* Makes all the layers deepen toward an azimuth. Each top is then a depth at (top_x, top_y), and the
 * rock's axes, tilt and fractures turn with the beds. They can have no plane, surface or grid. */
int pyanray_set_dip(pyanray_model *model, double dip, double dip_azimuth, double top_x,
                    double top_y);

/* A layer's top: a plane that goes down toward an azimuth, or a spline through z[ny][nx]. */
int pyanray_set_plane(pyanray_model *model, int layer, const double point[3], double dip,
                      double dip_azimuth);
int pyanray_set_surface(pyanray_model *model, int layer, int nx, const double *x, int ny,
                        const double *y, const double *z);

/* A layer's medium: a spline through stiffness[nz][ny][nx][36] and density[nz][ny][nx]. */
int pyanray_set_grid(pyanray_model *model, int layer, int nx, const double *x, int ny,
                     const double *y, int nz, const double *z, const double *stiffness,
                     const double *density);

/* Whether the model ends at its first top. By default the first layer goes on upward. */
int pyanray_set_free_surface(pyanray_model *model, int is_free);

/* Checks the model and makes it ready to trace. After any change it must be built again. */
int pyanray_build(pyanray_model *model);

/* Options. Values are checked by pyanray_trace, which also fails if one of these calls did. */

int pyanray_set_option(pyanray_options *options, int option, int value);

/* segments[n][2]: a layer and a wave for each. The same layer twice is a reflection. */
int pyanray_set_wave_code(pyanray_options *options, int n, const int *segments);

/* parameters[n][2]: a layer and a parameter for each, as pyanray_set takes them, or 0 and
 * PYANRAY_DIP or PYANRAY_DIP_AZIMUTH. That by PYANRAY_DEPTH moves a plane or surface up and down.
 * There are none by the density, or the second and third sets of fractures. */
int pyanray_set_derivatives(pyanray_options *options, int n, const int *parameters);

/* Rays from each of sources[n_sources][3] to each of receivers[n_receivers][3]. They replace what
 * `rays` held. `options` may be null. A pair with no ray is no failure: see PYANRAY_RAY_STATUS. */
int pyanray_trace(const pyanray_model *model, int n_sources, const double *sources,
                  int n_receivers, const double *receivers, int phase,
                  const pyanray_options *options, pyanray_result *rays);

/* Each fills values[n_sources][n_receivers][components], of exactly n numbers. Arrivals are in
 * order of time. A pair that lacks the one asked for gets NaN, or 0 for an integer. */
int pyanray_get_reals(const pyanray_result *rays, int quantity, int arrival, size_t n,
                      double *values);
int pyanray_get_integers(const pyanray_result *rays, int quantity, int arrival, size_t n,
                         int *values);

/* Fills points[room][3], from the source to the receiver. If the room is too small, the status is
 * PYANRAY_BAD_SIZE and `n_points` is still set. */
int pyanray_get_path(const pyanray_result *rays, int source, int receiver, int arrival, int room,
                     double *points, int *n_points);

/* Each writes as much of a message as fits in the buffer, and returns the buffer: what a status
 * means, why the last call on a model failed, or why the last pyanray_trace did. */
char *pyanray_status_message(int status, char *buffer, size_t size);
char *pyanray_model_message(const pyanray_model *model, char *buffer, size_t size);
char *pyanray_result_message(const pyanray_result *rays, char *buffer, size_t size);

#ifdef __cplusplus
}
#endif

#endif
