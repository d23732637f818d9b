/* The size, rate, interlacing and colours of video. */
#include <gst/video/video.h>

#include "format/description.h"

static const GstVideoChromaSite CHROMA_SITES[] = {
    [NUT_CHROMA_LEFT] = GST_VIDEO_CHROMA_SITE_MPEG2,
    [NUT_CHROMA_CENTER] = GST_VIDEO_CHROMA_SITE_JPEG,
    [NUT_CHROMA_TOP_LEFT] = GST_VIDEO_CHROMA_SITE_COSITED,
    [NUT_CHROMA_TOP] = GST_VIDEO_CHROMA_SITE_V_COSITED,
};

static void set_string(GstCaps *caps, const char *field, char *owned) {
    if (owned) gst_caps_set_simple(caps, field, G_TYPE_STRING, owned, NULL);
    g_free(owned);
}

/* Converters need all four parts of raw video's colorimetry, so those that the file lacks keep GStreamer's defaults. */
static void colorimetry_to_caps(const GstNutDescription *stream, GstCaps *caps) {
    const nut_stream_details_tt *details = &stream->details;
    if (!details->color_range && !details->color_matrix && !details->color_transfer && !details->color_primaries)
        return;
    GstVideoColorimetry colors = {0};
    GstVideoInfo raw;
    const gboolean is_raw = (stream->format->flags & FORMAT_RAW) && gst_video_info_from_caps(&raw, caps);
    if (is_raw) colors = raw.colorimetry;
    if (details->color_range)
        colors.range =
            details->color_range == NUT_RANGE_FULL ? GST_VIDEO_COLOR_RANGE_0_255 : GST_VIDEO_COLOR_RANGE_16_235;
    const GstVideoColorMatrix matrix = gst_video_color_matrix_from_iso(details->color_matrix);
    if (details->color_matrix && matrix && !(is_raw && GST_VIDEO_INFO_IS_RGB(&raw))) colors.matrix = matrix;
    if (details->color_transfer) colors.transfer = gst_video_transfer_function_from_iso(details->color_transfer);
    if (details->color_primaries) colors.primaries = gst_video_color_primaries_from_iso(details->color_primaries);
    set_string(caps, "colorimetry", gst_video_colorimetry_to_string(&colors));
}

static void colorimetry_from_caps(nut_stream_details_tt *details, const GstStructure *fields) {
    const char *text = gst_structure_get_string(fields, "colorimetry");
    GstVideoColorimetry colors;
    if (!text || !gst_video_colorimetry_from_string(&colors, text)) return;
    if (colors.range)
        details->color_range = colors.range == GST_VIDEO_COLOR_RANGE_0_255 ? NUT_RANGE_FULL : NUT_RANGE_LIMITED;
    if (colors.matrix) details->color_matrix = gst_video_color_matrix_to_iso(colors.matrix);
    details->color_transfer = gst_video_transfer_function_to_iso(colors.transfer);
    details->color_primaries = gst_video_color_primaries_to_iso(colors.primaries);
}

static void light_to_caps(const nut_stream_details_tt *details, GstCaps *caps) {
    const nut_mastering_display_tt *from = &details->mastering_display;
    const GstVideoMasteringDisplayInfo display = {
        .display_primaries = {{from->red[0], from->red[1]},
                              {from->green[0], from->green[1]},
                              {from->blue[0], from->blue[1]}},
        .white_point = {from->white[0], from->white[1]},
        .max_display_mastering_luminance = from->max_luminance,
        .min_display_mastering_luminance = from->min_luminance,
    };
    const GstVideoContentLightLevel level = {.max_content_light_level = details->max_cll,
                                             .max_frame_average_light_level = details->max_fall};
    if (from->max_luminance || from->white[0]) gst_video_mastering_display_info_add_to_caps(&display, caps);
    if (details->max_cll || details->max_fall) gst_video_content_light_level_add_to_caps(&level, caps);
}

static void light_from_caps(nut_stream_details_tt *details, const GstCaps *caps) {
    GstVideoMasteringDisplayInfo display;
    if (gst_video_mastering_display_info_from_caps(&display, caps)) {
        const GstVideoMasteringDisplayInfoCoordinates *rgb = display.display_primaries;
        details->mastering_display = (nut_mastering_display_tt){
            .red = {rgb[0].x, rgb[0].y},
            .green = {rgb[1].x, rgb[1].y},
            .blue = {rgb[2].x, rgb[2].y},
            .white = {display.white_point.x, display.white_point.y},
            .max_luminance = display.max_display_mastering_luminance,
            .min_luminance = display.min_display_mastering_luminance,
        };
    }
    GstVideoContentLightLevel level;
    if (gst_video_content_light_level_from_caps(&level, caps)) {
        details->max_cll = level.max_content_light_level;
        details->max_fall = level.max_frame_average_light_level;
    }
}

gboolean gst_nut_video_to_caps(const GstNutDescription *stream, GstCaps *caps) {
    const nut_stream_header_tt *header = &stream->header;
    const nut_stream_details_tt *details = &stream->details;
    if (header->width <= 0 || header->height <= 0) return FALSE;
    const gboolean has_rate = details->frame_rate_num > 0 && details->frame_rate_den > 0;
    gst_caps_set_simple(caps, "width", G_TYPE_INT, header->width, "height", G_TYPE_INT, header->height, "framerate",
                        GST_TYPE_FRACTION, has_rate ? details->frame_rate_num : 0,
                        has_rate ? details->frame_rate_den : 1, NULL);
    if (header->sample_width > 0 && header->sample_height > 0)
        gst_caps_set_simple(caps, "pixel-aspect-ratio", GST_TYPE_FRACTION, header->sample_width, header->sample_height,
                            NULL);
    if (details->field_order == NUT_FIELDS_PROGRESSIVE)
        gst_caps_set_simple(caps, "interlace-mode", G_TYPE_STRING, "progressive", NULL);
    else if (details->field_order)
        gst_caps_set_simple(caps, "interlace-mode", G_TYPE_STRING, "interleaved", "field-order", G_TYPE_STRING,
                            details->field_order == NUT_FIELDS_TOP_FIRST ? "top-field-first" : "bottom-field-first",
                            NULL);
    if (details->chroma_location && details->chroma_location < (int)G_N_ELEMENTS(CHROMA_SITES))
        set_string(caps, "chroma-site", gst_video_chroma_site_to_string(CHROMA_SITES[details->chroma_location]));
    colorimetry_to_caps(stream, caps);
    light_to_caps(details, caps);
    return TRUE;
}

/* A camera's pictures stray from the stated rate, so the tick is far finer than a frame. Where it can, it divides
 * both a frame and a millisecond, which keeps the times of encoders and of other containers exact. */
static int ticks_a_second(int frame_rate_num) {
    enum { USUAL = 90000, FINEST = 1000000 };
    if (frame_rate_num <= 0 || USUAL % frame_rate_num == 0) return USUAL;
    const gint64 common = (gint64)frame_rate_num * (1000 / gst_util_greatest_common_divisor(frame_rate_num, 1000));
    const int step = common <= FINEST ? common : frame_rate_num;
    return step >= USUAL ? step : (USUAL + step - 1) / step * step;
}

const char *gst_nut_video_from_caps(GstNutDescription *stream, const GstCaps *caps) {
    const GstStructure *fields = gst_caps_get_structure(caps, 0);
    nut_stream_header_tt *header = &stream->header;
    nut_stream_details_tt *details = &stream->details;
    if (!gst_structure_get_int(fields, "width", &header->width) ||
        !gst_structure_get_int(fields, "height", &header->height))
        return "the picture's size";
    gst_structure_get_fraction(fields, "pixel-aspect-ratio", &header->sample_width, &header->sample_height);
    if (!header->sample_width) header->sample_height = 0;
    gst_structure_get_fraction(fields, "framerate", &details->frame_rate_num, &details->frame_rate_den);
    header->time_base = (nut_timebase_tt){1, ticks_a_second(details->frame_rate_num)};

    const char *order = gst_structure_get_string(fields, "field-order");
    if (!g_strcmp0(gst_structure_get_string(fields, "interlace-mode"), "progressive"))
        details->field_order = NUT_FIELDS_PROGRESSIVE;
    else if (!g_strcmp0(order, "top-field-first"))
        details->field_order = NUT_FIELDS_TOP_FIRST;
    else if (!g_strcmp0(order, "bottom-field-first"))
        details->field_order = NUT_FIELDS_BOTTOM_FIRST;

    const char *site = gst_structure_get_string(fields, "chroma-site");
    for (guint location = NUT_CHROMA_LEFT; site && location < G_N_ELEMENTS(CHROMA_SITES); location++)
        if (CHROMA_SITES[location] == gst_video_chroma_site_from_string(site)) details->chroma_location = location;
    colorimetry_from_caps(details, fields);
    light_from_caps(details, caps);
    return NULL;
}
