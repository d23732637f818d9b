/* The dts of a stream whose pictures are reordered: the lowest pts among the frames that a decoder holds back. */
#pragma once

#include <glib.h>

typedef struct {
    /* The frames that are held back. No codec's headers can state more than fit here. */
    guint delay, count;
    /* In rising order. */
    gint64 held[64];
} GstNutReordering;

/* The dts of a next frame at `pts`, or -1 for the stream's first `delay` frames. */
gint64 gst_nut_reordering_peek(const GstNutReordering *reordering, gint64 pts);
/* The same, and the frame is taken. */
gint64 gst_nut_reordering_push(GstNutReordering *reordering, gint64 pts);
