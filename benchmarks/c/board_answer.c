/* Solves each row of inputs.h in turn on the board mps2-an386, and prints the status, the iterations and the
 * instructions. Under the emulator's -icount a timer counts instructions, at a rate that a known loop measures. */
#include <stdint.h>
#include <stdio.h>
#include <string.h>

#include "mpc.h"

#include "inputs.h"

#define TIMER ((volatile uint32_t *)0x40000000) /* control, value and reload; it counts down */

int main(void) {
    static mpc_input in;
    static mpc_work work;
    mpc_output out;
    TIMER[2] = TIMER[1] = UINT32_MAX;
    TIMER[0] = 1;
    uint32_t turns = 1000000, start = TIMER[1];
    __asm__ volatile("1: subs %0, #1\n bne 1b" : "+r"(turns) : : "cc", "memory");
    const double per_tick = 2e6 / (start - TIMER[1]);
    for (unsigned t = 0; t < sizeof INPUTS / sizeof INPUTS[0]; t++) {
        memcpy(&in, INPUTS[t], sizeof in);
        start = TIMER[1];
        const int status = mpc_solve(&in, &work, &out);
        printf("%d %d %.0f\n", status, out.iterations, per_tick * (start - TIMER[1]));
    }
    return 0;
}
