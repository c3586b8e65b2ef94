/* What the board mps2-an386 needs before newlib can start: a vector table, and its FPU switched on. */
#include <stdint.h>
#include <stdlib.h>

extern void _start(void);

static void reset(void) {
    *(volatile uint32_t *)0xE000ED88 |= 0xFu << 20;
    __asm__ volatile("dsb\n isb");
    _start();
}

static void fault(void) { _Exit(3); }

__attribute__((section(".vectors"), used)) static const struct {
    uint32_t stack;
    void (*handlers[3])(void);
} vectors = {0x20010000, {reset, fault, fault}};
