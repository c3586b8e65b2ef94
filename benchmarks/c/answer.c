/* Reads the fields of mpc_input as doubles, again and again, and writes each answer as doubles.
 * With any argument, every solve starts cold. With -DWITH_STATE, the warm start follows each answer. */
#define _POSIX_C_SOURCE 199309L
#include <stdio.h>
#include <string.h>
#include <time.h>

#include "mpc.h"

static int read_field(mpc_real *field, int count) {
    for (int i = 0; i < count; i++) {
        double value;
        if (fread(&value, sizeof value, 1, stdin) != 1) return 0;
        field[i] = (mpc_real)value;
    }
    return 1;
}

#ifdef COUNTING
double cost(void); /* the operations so far, from counted.cpp */
#else
static double cost(void) {
    struct timespec time;
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &time);
    return (double)time.tv_sec + 1e-9 * (double)time.tv_nsec;
}
#endif

int main(int count, char **arguments) {
    mpc_input in;
    mpc_output out;
    mpc_work work = {{0}};
    (void)arguments;
    while (read_field(in.x0, MPC_NX) && read_field((mpc_real *)&in.x_ref, sizeof in.x_ref / sizeof(mpc_real)) &&
           read_field(in.u_ref, MPC_NU) && read_field(in.u_prev, MPC_NU) &&
           read_field((mpc_real *)&in.w, sizeof in.w / sizeof(mpc_real))) {
        if (count > 1) memset(&work, 0, sizeof work);
        const double start = cost();
        const int status = mpc_solve(&in, &work, &out);
        double answer[5 + MPC_NU] = {status, out.iterations, out.error_bound, cost() - start, out.violation};
        for (int i = 0; i < MPC_NU; i++) answer[5 + i] = out.u[i];
        fwrite(answer, sizeof answer, 1, stdout);
#ifdef WITH_STATE
        for (unsigned i = 0; i < sizeof work.state / sizeof(mpc_real); i++) {
            const double entry = work.state[i];
            fwrite(&entry, sizeof entry, 1, stdout);
        }
#endif
    }
    return 0;
}
