/* Failing each allocation in turn. */
#ifndef SWEEP_H
#define SWEEP_H

#include "support.h"

/*
 * Runs `scenario` with allocation 1 failing, then 2, and so on until none is left to fail: once alone, and once with
 * all that follow it. The scenario says whether it got to its end.
 */
static void fail_each_allocation(int (*scenario)(void *), void *argument) {
    for (int stay_failed = 0; stay_failed <= 1; stay_failed++) {
        long fail_at = 0;
        int finished;
        do {
            heap = (struct heap){.fail_at = ++fail_at, .stay_failed = stay_failed};
            finished = scenario(argument);
            EQ(heap.blocks, 0);
        } while (heap.failures);
        CHECK(finished && fail_at > 3);
    }
}

/* In a scenario: `call` succeeds, or memory has run out and the scenario goes to `stop`. */
#define OR_STOP(call) \
    do { \
        const int result_ = (call); \
        if (result_ == NUT_ERR_OUT_OF_MEM && heap.failures) goto stop; \
        if (result_) fail(__FILE__, __LINE__, "%s gave %d with allocation %ld failing", #call, result_, heap.fail_at); \
    } while (0)

#endif
