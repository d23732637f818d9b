#include "format/reordering.h"

#include <string.h>

static guint capacity(const GstNutReordering *reordering) {
    return MIN(reordering->delay, G_N_ELEMENTS(reordering->held) - 1);
}

gint64 gst_nut_reordering_peek(const GstNutReordering *reordering, gint64 pts) {
    if (reordering->count < capacity(reordering)) return -1;
    return reordering->count ? MIN(pts, reordering->held[0]) : pts;
}

gint64 gst_nut_reordering_push(GstNutReordering *reordering, gint64 pts) {
    gint64 *held = reordering->held;
    guint at = reordering->count++;
    for (; at > 0 && held[at - 1] > pts; at--) held[at] = held[at - 1];
    held[at] = pts;
    if (reordering->count <= capacity(reordering)) return -1;
    const gint64 dts = held[0];
    memmove(held, held + 1, --reordering->count * sizeof *held);
    return dts;
}
