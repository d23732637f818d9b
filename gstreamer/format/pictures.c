#include "format/pictures.h"

/* v210 and r210 are codecs to the library, so it has no layout for them. Their rows are padded in files too. */
static gboolean padded_layout(const GstVideoInfo *info, nut_picture_layout_tt *layout) {
    const gboolean is_r210 = GST_VIDEO_INFO_FORMAT(info) == GST_VIDEO_FORMAT_r210;
    const gint64 row_len = is_r210 ? GST_ROUND_UP_N((gint64)info->stride[0], 256) : info->stride[0];
    if ((!is_r210 && GST_VIDEO_INFO_FORMAT(info) != GST_VIDEO_FORMAT_v210) || row_len * info->height > G_MAXINT)
        return FALSE;
    layout->len = row_len * info->height;
    layout->plane_count = 1;
    layout->planes[0] = (nut_plane_tt){.rows = info->height, .row_len = row_len};
    return TRUE;
}

static gboolean is_stored_layout(const nut_picture_layout_tt *stored, const gsize *offsets, const gint *strides) {
    for (int i = 0; i < stored->plane_count; i++) {
        const nut_plane_tt *plane = &stored->planes[i];
        if (offsets[i] != (gsize)plane->offset || (plane->rows > 1 && strides[i] != plane->row_len)) return FALSE;
    }
    return TRUE;
}

gboolean gst_nut_pictures_init(GstNutPictures *pictures, const GstNutDescription *stream, const GstCaps *caps) {
    const nut_stream_header_tt *header = &stream->header;
    GstVideoInfo *info = &pictures->info;
    *pictures = (GstNutPictures){.stored.size = sizeof pictures->stored};
    /* A sensor's mosaic lies in memory as grey does. */
    const gboolean is_mosaic = gst_structure_has_name(gst_caps_get_structure(caps, 0), "video/x-bayer");
    if (is_mosaic ? !gst_video_info_set_format(info, GST_VIDEO_FORMAT_GRAY8, header->width, header->height)
                  : !gst_video_info_from_caps(info, caps))
        return FALSE;
    if (nut_picture_layout(header->fourcc, header->fourcc_len, header->width, header->height, &pictures->stored) &&
        !padded_layout(info, &pictures->stored))
        return FALSE;
    pictures->are_alike =
        info->size == (gsize)pictures->stored.len && is_stored_layout(&pictures->stored, info->offset, info->stride);
    return TRUE;
}

static gboolean is_palette(const GstNutPictures *pictures, int plane) {
    return plane == 1 && GST_VIDEO_FORMAT_INFO_HAS_PALETTE(pictures->info.finfo);
}

/* The bytes of a row that both layouts have. */
static gsize shared_row_len(const GstNutPictures *pictures, int plane) {
    const int stored = pictures->stored.planes[plane].row_len;
    return is_palette(pictures, plane) ? stored : MIN(stored, pictures->info.stride[plane]);
}

/* The padding is cleared, so that no stale memory leaves the process. */
static GstBuffer *new_blank(gsize len, GstMapInfo *map) {
    GstBuffer *buffer = gst_buffer_new_wrapped(g_malloc0(len), len);
    gst_buffer_map(buffer, map, GST_MAP_WRITE);
    return buffer;
}

static void copy_rows(guint8 *to, gssize to_stride, const guint8 *from, gssize from_stride, int rows, gsize len) {
    for (int row = 0; row < rows; row++) memcpy(to + row * to_stride, from + row * from_stride, len);
}

GstBuffer *gst_nut_pictures_unpack(GstNutPictures *pictures, GstBuffer *frame) {
    const nut_picture_layout_tt *stored = &pictures->stored;
    const GstVideoInfo *info = &pictures->info;
    const gsize len = gst_buffer_get_size(frame);
    const gboolean has_palette = is_palette(pictures, 1);
    const gsize needed = has_palette ? stored->planes[1].offset : stored->len;
    if (has_palette && len > needed) gst_buffer_extract(frame, needed, pictures->palette, sizeof pictures->palette);
    /* Frames that were copied from AVI have their rows padded to four bytes, as GStreamer's are. */
    if (len == info->size && (pictures->are_alike || len > (gsize)stored->len)) return frame;

    g_autoptr(GstBuffer) packed = frame;
    GstMapInfo from, to;
    if (len < needed || !gst_buffer_map(packed, &from, GST_MAP_READ)) return NULL;
    GstBuffer *picture = new_blank(info->size, &to);
    for (int i = 0; i < stored->plane_count; i++) {
        const nut_plane_tt *plane = &stored->planes[i];
        const guint8 *rows = is_palette(pictures, i) ? pictures->palette : from.data + plane->offset;
        copy_rows(to.data + info->offset[i], info->stride[i], rows, plane->row_len, plane->rows,
                  shared_row_len(pictures, i));
    }
    gst_buffer_unmap(picture, &to);
    gst_buffer_unmap(packed, &from);
    return picture;
}

GstBuffer *gst_nut_pictures_pack(const GstNutPictures *pictures, GstBuffer *buffer) {
    const nut_picture_layout_tt *stored = &pictures->stored;
    const GstVideoMeta *meta = gst_buffer_get_video_meta(buffer);
    const gsize *offsets = meta ? meta->offset : pictures->info.offset, len = gst_buffer_get_size(buffer);
    const gint *strides = meta ? meta->stride : pictures->info.stride;
    if (len == (gsize)stored->len && is_stored_layout(stored, offsets, strides)) return buffer;

    g_autoptr(GstBuffer) picture = buffer;
    for (int i = 0; i < stored->plane_count; i++) {
        const gint64 last_row = (gint64)offsets[i] + (gint64)(stored->planes[i].rows - 1) * strides[i];
        if (last_row < 0 || MAX((gsize)last_row, offsets[i]) + shared_row_len(pictures, i) > len) return NULL;
    }
    GstMapInfo from, to;
    if (!gst_buffer_map(picture, &from, GST_MAP_READ)) return NULL;
    GstBuffer *frame = new_blank(stored->len, &to);
    for (int i = 0; i < stored->plane_count; i++) {
        const nut_plane_tt *plane = &stored->planes[i];
        copy_rows(to.data + plane->offset, plane->row_len, from.data + offsets[i], strides[i], plane->rows,
                  shared_row_len(pictures, i));
    }
    gst_buffer_unmap(frame, &to);
    gst_buffer_unmap(picture, &from);
    return frame;
}
