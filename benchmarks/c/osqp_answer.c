/* Reads q, l and u again and again, and writes each answer of OSQP's generated code as answer.c does.
 * The arguments are its tolerance, whether it adapts its penalty, and the number of inputs. */
#define _POSIX_C_SOURCE 199309L
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

#include "osqp.h"
#include "workspace.h"

static double now(void) {
    struct timespec time;
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &time);
    return (double)time.tv_sec + 1e-9 * (double)time.tv_nsec;
}

int main(int count, char **arguments) {
    static double given[10000];
    OSQPInt m, n;
    if (count != 4) return 2;
    osqp_get_dimensions(&solver, &m, &n);
    solver.settings->eps_abs = solver.settings->eps_rel = atof(arguments[1]);
    solver.settings->adaptive_rho = atoi(arguments[2]);
    while (fread(given, sizeof(double) * (n + 2 * m), 1, stdin) == 1) {
        const double start = now();
        osqp_update_data_vec(&solver, given, given + n, given + n + m);
        osqp_solve(&solver);
        const double answer[] = {solver.info->status_val != OSQP_SOLVED, solver.info->iter, 0, now() - start, 0};
        fwrite(answer, sizeof answer, 1, stdout);
        fwrite(solver.solution->x, sizeof(double), atoi(arguments[3]), stdout);
    }
    return 0;
}
