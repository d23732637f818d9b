/* Fatal errors, checked allocation and reproducible random numbers. */
#ifndef BENCH_UTIL_H
#define BENCH_UTIL_H

#include <stddef.h>
#include <stdint.h>

#define COUNT(array) (sizeof(array) / sizeof *(array))

static inline size_t smaller(size_t a, size_t b)
{
    return a < b ? a : b;
}

/* Prints the message and exits with status 1. */
_Noreturn void die(const char *format, ...) __attribute__((format(printf, 1, 2)));

/* Zeroed memory for `count` items; exits when there is none. */
void *allocate(size_t count, size_t size);

/* The next 64 bits of the sequence that `state` stands for. Any seed will do. */
uint64_t random_bits(uint64_t *state);

/* A number from `low` to `high`, both included. */
int random_between(uint64_t *state, int low, int high);

#endif
