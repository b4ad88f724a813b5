/* P converted to SV at a dipping reflector beneath a tilted shale: times, spreading, amplitudes. */
#include <stdio.h>

#include <pyanray.h>

enum { N_RECEIVERS = 4 };

static int build(pyanray_model *model)
{
    const double on_reflector[3] = {0, 0, 900};

    pyanray_add_layer(model, 0, 3300, 1800, 0.15, 0.08, 0.1);
    pyanray_set(model, 1, PYANRAY_DENSITY, 2400);
    pyanray_set(model, 1, PYANRAY_TILT, 15);
    pyanray_set(model, 1, PYANRAY_TILT_AZIMUTH, 60);
    pyanray_add_layer(model, 900, 4800, 2700, 0, 0, 0);
    pyanray_set(model, 2, PYANRAY_DENSITY, 2650);
    pyanray_set_plane(model, 2, on_reflector, 8, 90);
    return pyanray_build(model); /* its status covers every call before it */
}

static int trace(const pyanray_model *model, pyanray_options *options, pyanray_result *rays)
{
    const double source[3] = {0, 0, 0};
    const double receivers[N_RECEIVERS][3] = {{200, 50, 0}, {400, 50, 0}, {600, 50, 0}, {800, 50, 0}};
    const int down_and_up[] = {1, PYANRAY_P, 1, PYANRAY_SV};

    pyanray_set_wave_code(options, 2, down_and_up);
    pyanray_set_option(options, PYANRAY_OPTION_AMPLITUDES, 1);
    return pyanray_trace(model, 1, source, N_RECEIVERS, receivers[0], PYANRAY_CODED, options, rays);
}

static void report(const pyanray_result *rays)
{
    char text[PYANRAY_MESSAGE_LENGTH + 1];
    int status[N_RECEIVERS];
    double time[N_RECEIVERS], spreading[N_RECEIVERS], amplitude[N_RECEIVERS * 6];

    pyanray_get_integers(rays, PYANRAY_RAY_STATUS, 0, N_RECEIVERS, status);
    pyanray_get_reals(rays, PYANRAY_TIME, 0, N_RECEIVERS, time);
    pyanray_get_reals(rays, PYANRAY_SPREADING, 0, N_RECEIVERS, spreading);
    pyanray_get_reals(rays, PYANRAY_AMPLITUDE, 0, N_RECEIVERS * 6, amplitude);
    for (int i = 0; i < N_RECEIVERS; i++) {
        const double east = amplitude[6 * i]; /* the real part of the first component */

        if (status[i] == PYANRAY_OK)
            printf("ray %.14f %.9f %.12e\n", time[i], spreading[i], east);
        else
            printf("none: %s\n", pyanray_status_message(status[i], text, sizeof text));
    }
}

int main(void)
{
    char text[PYANRAY_MESSAGE_LENGTH + 1];
    pyanray_model *model;
    pyanray_options *options;
    pyanray_result *rays;
    int status;

    pyanray_new_model(&model);
    pyanray_new_options(&options);
    pyanray_new_result(&rays);

    if ((status = build(model)) != PYANRAY_OK)
        fprintf(stderr, "%s\n", pyanray_model_message(model, text, sizeof text));
    else if ((status = trace(model, options, rays)) != PYANRAY_OK)
        fprintf(stderr, "%s\n", pyanray_result_message(rays, text, sizeof text));
    else
        report(rays);

    pyanray_free_result(&rays);
    pyanray_free_options(&options);
    pyanray_free_model(&model);
    return status != PYANRAY_OK;
}
