/* Answers as answer.c does, with DAQP. problem.h holds the QP in the form that suits it best: the variables are
 * measured from the plan without limits, so that only the bounds change from one call to the next. */
#define _POSIX_C_SOURCE 199309L
#include <stdio.h>
#include <time.h>

#include "api.h"
#include "auxiliary.h"
#include "problem.h"
#include "utils.h"

static double now(void) {
    struct timespec time;
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &time);
    return (double)time.tv_sec + 1e-9 * (double)time.tv_nsec;
}

int main(int count, char **arguments) {
    static double p[PARAMETERS], unlimited[ROWS], lower[ROWS], upper[ROWS], x[MOVES], lam[ROWS];
    static DAQPWorkspace work;
    DAQPProblem qp = {.n = MOVES, .m = ROWS, .ms = MOVES, .H = P[0], .A = G[MOVES], .bupper = upper, .blower = lower};
    DAQPResult result = {.x = x, .lam = lam};
    (void)arguments;
    for (int i = 0; i < ROWS; i++) lower[i] = LIMITS[0][i], upper[i] = LIMITS[1][i];
    if (setup_daqp(&qp, &work, NULL) < 0) return 2;
    while (fread(p, sizeof p, 1, stdin) == 1) {
        if (count > 1) daqp_deactivate_constraints(&work), reset_daqp_workspace(&work);
        const double start = now();
        for (int i = 0; i < ROWS; i++) unlimited[i] = 0;
        for (int j = 0; j < PARAMETERS; j++)
            if (p[j] != 0)
                for (int i = 0; i < ROWS; i++) unlimited[i] += UNLIMITED[j][i] * p[j];
        for (int i = 0; i < ROWS; i++) lower[i] = LIMITS[0][i] - unlimited[i], upper[i] = LIMITS[1][i] - unlimited[i];
        result.exitflag = daqp_update_ldp(DAQP_UPDATE_d, &work, &qp);
        if (result.exitflag >= 0) daqp_solve(&result, &work);
        double answer[5 + INPUTS] = {result.exitflag < 1, result.iter, 0, now() - start, 0};
        for (int i = 0; i < INPUTS; i++) answer[5 + i] = unlimited[i] + x[i];
        fwrite(answer, sizeof answer, 1, stdout);
    }
    return 0;
}
