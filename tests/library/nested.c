/* Traces with the default number of threads, inside a parallel region and then outside it. */
#include <pyanray.h>

enum { N = 5000 };

static int trace(const pyanray_model *model)
{
    static const double points[3 * N] = {0, 0, 100};
    pyanray_result *rays;

    pyanray_new_result(&rays);
    const int status = pyanray_trace(model, 1, points, N, points, PYANRAY_P, NULL, rays);
    pyanray_free_result(&rays);
    return status;
}

int main(void)
{
    pyanray_model *model;

    pyanray_new_model(&model);
    pyanray_add_layer(model, 0, 3000, 1500, 0, 0, 0);
    int failures = pyanray_build(model);
#pragma omp parallel num_threads(2) reduction(+ : failures)
    failures += trace(model);
    failures += trace(model);
    pyanray_free_model(&model);
    return failures != 0;
}
