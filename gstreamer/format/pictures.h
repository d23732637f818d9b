/* Raw pictures. NUT packs their rows, and GStreamer pads them. */
#pragma once

#include <gst/video/video.h>

#include "format/description.h"

typedef struct {
    /* GStreamer's default layout, and the file's. */
    GstVideoInfo info;
    nut_picture_layout_tt stored;
    gboolean are_alike;
    /* The latest palette, for frames that come without one. */
    guint8 palette[1024];
} GstNutPictures;

gboolean gst_nut_pictures_init(GstNutPictures *pictures, const GstNutDescription *stream, const GstCaps *caps);

/* Each takes the buffer and returns it in the other side's layout, or NULL if it is too short for a picture.
 * The result has no timestamps or flags unless it is the same buffer. */
GstBuffer *gst_nut_pictures_unpack(GstNutPictures *pictures, GstBuffer *frame);
GstBuffer *gst_nut_pictures_pack(const GstNutPictures *pictures, GstBuffer *buffer);
