/* Allocation callbacks that keep count. */
#ifndef BENCH_METER_H
#define BENCH_METER_H

#include "driver_libnut.h"

/* The callbacks take no context, so a muxer and a demuxer that run together need a set each. */
enum meter { MUXER_METER, DEMUXER_METER, METERS };

/* Clears the meter, and returns a copy of the library that allocates through it. */
struct libnut metered(const struct libnut *lib, enum meter meter);

/* The most bytes held at one time. */
size_t meter_peak(enum meter meter);

/* Exits unless everything was freed. */
void meter_expect_empty(enum meter meter);

#endif
