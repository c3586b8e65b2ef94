/* Controls the plant of plant.h from rest, and prints a line for each time step. */
#include <stdio.h>

#include "mpc.h"
#include "plant.h"

int main(void) {
    static mpc_input in;
    static mpc_work work;
    mpc_output out;
    for (unsigned t = 0; t < sizeof X_REF / sizeof X_REF[0]; t++) {
        mpc_real next[MPC_NX] = {0};
        for (int i = 0; i < MPC_NX; i++) in.x_ref[i] = X_REF[t][i];
        const int status = mpc_solve(&in, &work, &out);
        printf("%d %d %.17g", status, out.iterations, (double)out.error_bound);
        for (int i = 0; i < MPC_NX; i++) {
            printf(" %.17g", (double)in.x0[i]);
            for (int j = 0; j < MPC_NX; j++) next[i] += A[i][j] * in.x0[j];
            for (int j = 0; j < MPC_NU; j++) next[i] += B[i][j] * out.u[j];
        }
        for (int j = 0; j < MPC_NU; j++) printf(" %.17g", (double)(in.u_prev[j] = out.u[j]));
        printf("\n");
        for (int i = 0; i < MPC_NX; i++) in.x0[i] = next[i];
    }
    return 0;
}
