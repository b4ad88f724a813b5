/* Null pointers, freed handles and wrong sizes. Prints each check that fails, or "passed". */
#include <limits.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

#include <pyanray.h>

#define CHECK(condition) (void)((condition) || (printf("line %d: %s\n", __LINE__, #condition), failures++))
#define EXPECT(status, call) CHECK((call) == PYANRAY_##status)

static int failures;
static const double source[3] = {0, 0, 0}, receivers[6] = {0, 0, 300, 600, 0, 0};
static char text[PYANRAY_MESSAGE_LENGTH + 1];

static pyanray_model *half_space(void)
{
    pyanray_model *model;

    EXPECT(OK, pyanray_new_model(&model));
    EXPECT(OK, pyanray_add_layer(model, 0, 3000, 1500, 0, 0, 0));
    EXPECT(OK, pyanray_build(model));
    return model;
}

static int trace(const pyanray_model *model, const pyanray_options *options, pyanray_result *rays)
{
    return pyanray_trace(model, 1, source, 2, receivers, PYANRAY_P, options, rays);
}

static void freed_handles(void)
{
    pyanray_model *model = half_space();
    pyanray_result *rays;
    double values[2];
    int integers[2];

    EXPECT(NULL_POINTER, pyanray_new_model(NULL));
    EXPECT(NULL_POINTER, pyanray_free_result(NULL));
    EXPECT(OK, pyanray_new_result(&rays));
    EXPECT(BAD_HANDLE, trace(model, NULL, NULL));
    EXPECT(BAD_HANDLE, trace((pyanray_model *)rays, NULL, rays));
    EXPECT(BAD_HANDLE, trace(model, (pyanray_options *)model, rays));
    EXPECT(OK, pyanray_free_model(&model));
    CHECK(model == NULL);
    EXPECT(OK, pyanray_free_model(&model));

    EXPECT(BAD_HANDLE, pyanray_add_layer(model, 0, 3000, 1500, 0, 0, 0));
    EXPECT(BAD_HANDLE, pyanray_add_stiffness_layer(model, 0, NULL, 2500));
    EXPECT(BAD_HANDLE, pyanray_set(model, 1, PYANRAY_VP0, 3000));
    EXPECT(BAD_HANDLE, pyanray_set_plane(model, 1, source, 5, 0));
    EXPECT(BAD_HANDLE, pyanray_set_surface(model, 1, 0, NULL, 0, NULL, NULL));
    EXPECT(BAD_HANDLE, pyanray_set_grid(model, 1, 0, NULL, 0, NULL, 0, NULL, NULL, NULL));
    EXPECT(BAD_HANDLE, pyanray_set_free_surface(model, 1));
    EXPECT(BAD_HANDLE, pyanray_build(model));
    EXPECT(BAD_HANDLE, trace(model, NULL, rays));
    CHECK(strstr(pyanray_model_message(model, text, sizeof text), "freed"));
    CHECK(strstr(pyanray_result_message(rays, text, sizeof text), "freed"));

    EXPECT(OK, pyanray_free_result(&rays));
    EXPECT(BAD_HANDLE, pyanray_get_reals(rays, PYANRAY_TIME, 0, 2, values));
    EXPECT(BAD_HANDLE, pyanray_get_integers(rays, PYANRAY_KIND, 0, 2, integers));
    EXPECT(BAD_HANDLE, pyanray_get_path(rays, 0, 0, 0, 0, NULL, integers));
    EXPECT(BAD_HANDLE, pyanray_set_option(NULL, PYANRAY_OPTION_PATHS, 1));
    EXPECT(BAD_HANDLE, pyanray_set_wave_code(NULL, 0, NULL));
    EXPECT(BAD_HANDLE, pyanray_set_derivatives(NULL, 0, NULL));
}

/* A refusal that goes unnoticed must not leave a model or options that trace. */
static void spoiled_handles(pyanray_result *rays)
{
    for (int i = 0; i < 8; i++) {
        pyanray_model *model = half_space();
        pyanray_options *options;

        EXPECT(OK, pyanray_new_options(&options));
        switch (i) {
        case 0: EXPECT(NULL_POINTER, pyanray_add_stiffness_layer(model, 9, NULL, 2500)); break;
        case 1: EXPECT(NULL_POINTER, pyanray_set_plane(model, 1, NULL, 5, 0)); break;
        case 2: EXPECT(NULL_POINTER, pyanray_set_surface(model, 1, 2, source, 2, source, NULL)); break;
        case 3: EXPECT(BAD_SIZE, pyanray_set_grid(model, 1, -2, NULL, 0, NULL, 0, NULL, NULL, NULL)); break;
        case 4: EXPECT(BAD_INDEX, pyanray_set(model, 2, PYANRAY_VP0, 3000)); break;
        case 5: EXPECT(UNKNOWN_CODE, pyanray_set_option(options, PYANRAY_TIME, 1)); break;
        case 6: EXPECT(NULL_POINTER, pyanray_set_wave_code(options, 1, NULL)); break;
        default: EXPECT(BAD_SIZE, pyanray_set_derivatives(options, -1, NULL));
        }
        CHECK((pyanray_build(model) == PYANRAY_OK) == (i > 4));
        CHECK(trace(model, options, rays) != PYANRAY_OK);
        EXPECT(OK, pyanray_free_options(&options));
        EXPECT(OK, pyanray_free_model(&model));
    }
}

static void results(pyanray_result *rays)
{
    pyanray_model *model = half_space();
    pyanray_options *options;
    double times[2], points[6];
    int n;

    EXPECT(OK, pyanray_new_options(&options));
    EXPECT(OK, pyanray_set_option(options, PYANRAY_OPTION_PATHS, 1));
    EXPECT(OK, trace(model, options, rays));
    EXPECT(OK, pyanray_get_reals(rays, PYANRAY_TIME, 0, 2, times));
    CHECK(fabs(times[0] - 300 / 3000.0) + fabs(times[1] - 600 / 3000.0) < 1e-15);
    EXPECT(OK, pyanray_get_reals(rays, PYANRAY_TIME, INT_MAX, 2, times));
    CHECK(isnan(times[0]));
    EXPECT(BAD_INDEX, pyanray_get_reals(rays, PYANRAY_TIME, -1, 2, times));
    EXPECT(BAD_SIZE, pyanray_get_reals(rays, PYANRAY_TIME, 0, 1, times));
    EXPECT(BAD_SIZE, pyanray_get_reals(rays, PYANRAY_TIME, 0, (size_t)-1, times));
    EXPECT(NULL_POINTER, pyanray_get_reals(rays, PYANRAY_TIME, 0, 2, NULL));
    EXPECT(UNKNOWN_CODE, pyanray_get_reals(rays, PYANRAY_KIND, 0, 2, times));
    EXPECT(UNKNOWN_CODE, pyanray_get_integers(rays, PYANRAY_TIME, 0, 1, &n));

    EXPECT(BAD_SIZE, pyanray_get_path(rays, 0, 0, 0, 1, points, &n));
    CHECK(n == 2);
    EXPECT(OK, pyanray_get_path(rays, 0, 0, 0, 2, points, &n));
    CHECK(points[5] == receivers[2]);
    EXPECT(BAD_INDEX, pyanray_get_path(rays, 1, 0, 0, 2, points, &n));
    EXPECT(BAD_INDEX, pyanray_get_path(rays, 0, -1, 0, 2, points, &n));
    EXPECT(NULL_POINTER, pyanray_get_path(rays, 0, 0, 0, 2, NULL, &n));
    EXPECT(NULL_POINTER, pyanray_get_path(rays, 0, 0, 0, 2, points, NULL));

    /* A failure leaves nothing of the result before it. */
    EXPECT(NULL_POINTER, pyanray_trace(model, 1, NULL, 2, receivers, PYANRAY_P, NULL, rays));
    EXPECT(NOT_TRACED, pyanray_get_reals(rays, PYANRAY_TIME, 0, 2, times));
    EXPECT(BAD_SIZE, pyanray_trace(model, 1, source, -2, receivers, PYANRAY_P, NULL, rays));
    EXPECT(OK, pyanray_trace(model, 0, NULL, 2, receivers, PYANRAY_S, NULL, rays));
    EXPECT(OK, pyanray_get_reals(rays, PYANRAY_TIME, 0, 0, NULL));
    EXPECT(NOT_TRACED, pyanray_get_path(rays, 0, 0, 0, 2, points, &n));

    EXPECT(OK, pyanray_set(model, 1, PYANRAY_VP0, 3100));
    EXPECT(NOT_BUILT, trace(model, NULL, rays));
    EXPECT(OK, pyanray_free_options(&options));
    EXPECT(OK, pyanray_free_model(&model));
}

int main(void)
{
    pyanray_result *rays;

    freed_handles();
    EXPECT(OK, pyanray_new_result(&rays));
    spoiled_handles(rays);
    results(rays);
    EXPECT(OK, pyanray_free_result(&rays));

    CHECK(strcmp(pyanray_status_message(PYANRAY_NULL_POINTER, text, 6), "a poi") == 0);
    CHECK(strcmp(pyanray_status_message(PYANRAY_OK, text, 1), "") == 0);
    CHECK(pyanray_status_message(PYANRAY_OK, NULL, 9) == NULL);
    if (!failures)
        puts("passed");
    return failures != 0;
}
