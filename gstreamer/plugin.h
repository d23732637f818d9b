/* What every file of the plug-in needs. */
#pragma once

#include <gst/gst.h>
#include <nut.h>
#include <string.h>

#define GST_NUT_MEDIA_TYPE "video/x-nut"

GST_DEBUG_CATEGORY_EXTERN(gst_nut_debug);
#define GST_CAT_DEFAULT gst_nut_debug

/* A nut_log_callback_tt that writes to the debug log of `element`. */
void gst_nut_log(void *element, int level, int64_t offset, const char *message);

/* Whether the element is in a bin, at any depth, whose type has this name. */
gboolean gst_nut_is_inside(gpointer element, const char *type_name);

/* Rounds down. The bound of 73 years lets times from a damaged file be added without overflow. */
static inline GstClockTime gst_nut_clock_time(uint64_t ticks, nut_timebase_tt base) {
    const guint64 time = gst_util_uint64_scale(ticks, (guint64)base.num * GST_SECOND, base.den);
    return MIN(time, G_MAXINT64 / 4);
}
