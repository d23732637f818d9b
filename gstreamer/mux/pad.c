/* One stream of the muxer: the times and the bytes of its frames. */
#include "mux/mux.h"

G_DEFINE_TYPE(GstNutMuxPad, gst_nut_mux_pad, GST_TYPE_AGGREGATOR_PAD)

static void finalize(GObject *object) {
    GstNutMuxPad *pad = GST_NUT_MUX_PAD(object);
    gst_nut_mux_pad_close(pad);
    gst_clear_caps(&pad->caps);
    gst_clear_tag_list(&pad->tags);
    G_OBJECT_CLASS(gst_nut_mux_pad_parent_class)->finalize(object);
}

static void gst_nut_mux_pad_class_init(GstNutMuxPadClass *class) {
    G_OBJECT_CLASS(class)->finalize = finalize;
}

static void gst_nut_mux_pad_init(GstNutMuxPad *pad) {
    gst_nut_mux_pad_close(pad);
}

void gst_nut_mux_pad_close(GstNutMuxPad *pad) {
    gst_nut_description_clear(&pad->description);
    pad->description = (GstNutDescription){.header.time_base = {1, GST_SECOND}};
    pad->reordering.delay = pad->reordering.count = 0;
    pad->conflict = NULL;
    pad->last_key_pts = pad->expected_time = 0;
    pad->subtitle_end = -1;
    pad->is_stalled = pad->has_warned = FALSE;
}

/* The decode delay, and a field order that the caps leave to the buffers. */
static void learn_from_first_picture(GstNutMuxPad *pad) {
    GstNutDescription *stream = &pad->description;
    g_autoptr(GstBuffer) first = gst_nut_mux_pad_peek(pad);
    GstMapInfo map = GST_MAP_INFO_INIT;
    const gboolean is_mapped = first && gst_buffer_map(first, &map, GST_MAP_READ);
    nut_find_decode_delay(&stream->header, map.data, map.size);
    if (is_mapped) gst_buffer_unmap(first, &map);
    pad->reordering.delay = stream->header.decode_delay;

    const char *mode = gst_structure_get_string(gst_caps_get_structure(pad->caps, 0), "interlace-mode");
    if (!first || stream->details.field_order || !(stream->format->flags & FORMAT_RAW)) return;
    if (!g_strcmp0(mode, "interleaved") || GST_BUFFER_FLAG_IS_SET(first, GST_VIDEO_BUFFER_FLAG_INTERLACED))
        stream->details.field_order =
            GST_BUFFER_FLAG_IS_SET(first, GST_VIDEO_BUFFER_FLAG_TFF) ? NUT_FIELDS_TOP_FIRST : NUT_FIELDS_BOTTOM_FIRST;
}

const char *gst_nut_mux_pad_open(GstNutMuxPad *pad, int stream) {
    GstNutDescription *description = &pad->description;
    const char *lack = gst_nut_description_from_caps(description, pad->caps);
    if (lack) return lack;
    pad->stream = stream;
    pad->has_markup =
        !g_strcmp0(gst_structure_get_string(gst_caps_get_structure(pad->caps, 0), "format"), "pango-markup");
    if (pad->is_default) description->details.disposition = NUT_DISPOSITION_DEFAULT;
    if (pad->stream_class == NUT_VIDEO_CLASS) learn_from_first_picture(pad);
    if (!(description->format->flags & FORMAT_RAW)) return NULL;
    const gboolean is_whole = pad->stream_class == NUT_VIDEO_CLASS
                                  ? gst_nut_pictures_init(&pad->pictures, description, pad->caps)
                                  : gst_nut_samples_init(&pad->samples, pad->caps);
    return is_whole ? NULL : "a whole description of the raw data";
}

gboolean gst_nut_mux_is_gap(GstBuffer *buffer) {
    return GST_BUFFER_FLAG_IS_SET(buffer, GST_BUFFER_FLAG_GAP) && !gst_buffer_get_size(buffer);
}

/* The Xiph codecs send their headers as buffers too. wavpackenc ends with a segment of bytes, to rewrite its start. */
static gboolean is_frame(const GstNutMuxPad *pad, GstBuffer *buffer) {
    if (pad->parent.segment.format != GST_FORMAT_TIME) return !pad->description.format;
    if (!GST_BUFFER_FLAG_IS_SET(buffer, GST_BUFFER_FLAG_HEADER) || !pad->caps) return TRUE;
    const GstNutFormat *format = pad->description.format ? pad->description.format : gst_nut_format_of_caps(pad->caps);
    return !format || format->header < HEADER_XIPH;
}

GstBuffer *gst_nut_mux_pad_peek(GstNutMuxPad *pad) {
    GstBuffer *buffer;
    while ((buffer = gst_aggregator_pad_peek_buffer(&pad->parent)) && !is_frame(pad, buffer)) {
        gst_buffer_unref(buffer);
        gst_aggregator_pad_drop_buffer(&pad->parent);
    }
    return buffer;
}

gboolean gst_nut_mux_pad_has_ended(GstNutMuxPad *pad) {
    g_autoptr(GstObject) muxer = gst_object_get_parent(GST_OBJECT(pad));
    return !muxer || gst_aggregator_pad_is_eos(&pad->parent);
}

/* The samples that are trimmed from each end of a compressed frame. */
static void get_trimming(const GstNutMuxPad *pad, GstBuffer *buffer, guint64 *start, guint64 *end) {
    const GstAudioClippingMeta *meta =
        pad->stream_class == NUT_AUDIO_CLASS ? gst_buffer_get_audio_clipping_meta(buffer) : NULL;
    const gboolean counts_samples = meta && meta->format == GST_FORMAT_DEFAULT;
    *start = counts_samples ? MIN(meta->start, G_MAXINT) : 0;
    *end = counts_samples ? MIN(meta->end, G_MAXINT) : 0;
}

static gint64 scale(gint64 value, int num, int den) {
    const gint64 size = gst_util_uint64_scale_int_round(ABS(value), num, den);
    return value < 0 ? -size : size;
}

static gint64 to_ticks(const GstNutMuxPad *pad, GstClockTimeDiff time) {
    return scale(time, pad->description.header.time_base.den, GST_SECOND);
}

static GstClockTimeDiff to_time(const GstNutMuxPad *pad, gint64 ticks) {
    return scale(ticks, GST_SECOND, pad->description.header.time_base.den);
}

GstClockTimeDiff gst_nut_mux_pad_running_time(const GstNutMuxPad *pad, GstBuffer *buffer) {
    /* Some of gst-libav's encoders pass on FFmpeg's value for no timestamp, which is 2^63. */
    const GstClockTime stamp = GST_BUFFER_PTS(buffer) <= G_MAXINT64 ? GST_BUFFER_PTS(buffer) : GST_BUFFER_DTS(buffer);
    if (stamp > G_MAXINT64 || pad->parent.segment.format != GST_FORMAT_TIME) return pad->expected_time;
    guint64 size, trimmed, unused;
    const int sign = gst_segment_to_running_time_full(&pad->parent.segment, GST_FORMAT_TIME, stamp, &size);
    get_trimming(pad, buffer, &trimmed, &unused);
    return sign * (GstClockTimeDiff)MIN(size, G_MAXINT64 / 4) - to_time(pad, trimmed);
}

static GstClockTime duration_of(GstBuffer *buffer) {
    return GST_BUFFER_DURATION_IS_VALID(buffer) ? MIN(GST_BUFFER_DURATION(buffer), G_MAXINT64 / 4) : 0;
}

/* Without a dts there is no sure bound. The pictures that follow a stream's first are taken to precede it by less than
 * a second. */
static GstClockTimeDiff earliest_from(const GstNutMuxPad *pad, gint64 pts) {
    const GstNutReordering *reordering = &pad->reordering;
    if (reordering->count >= reordering->delay) return to_time(pad, gst_nut_reordering_peek(reordering, pts));
    return to_time(pad, reordering->count ? reordering->held[0] : pts) - GST_SECOND;
}

gboolean gst_nut_mux_pad_next_frame(GstNutMuxPad *pad, GstClockTime shift, GstNutMuxFrame *frame) {
    *frame = (GstNutMuxFrame){.pad = pad, .buffer = gst_nut_mux_pad_peek(pad)};
    if (frame->buffer) {
        const gboolean is_gap = gst_nut_mux_is_gap(frame->buffer);
        const GstClockTimeDiff time = gst_nut_mux_pad_running_time(pad, frame->buffer) + shift;
        frame->pts = to_ticks(pad, time + (is_gap ? duration_of(frame->buffer) : 0));
        frame->earliest = is_gap ? to_time(pad, frame->pts) : earliest_from(pad, frame->pts);
    }
    frame->ends_subtitle = pad->subtitle_end >= 0 && (!frame->buffer || pad->subtitle_end < frame->pts);
    if (frame->ends_subtitle) frame->earliest = to_time(pad, frame->pts = pad->subtitle_end);
    return frame->buffer || frame->ends_subtitle;
}

static void append_text(G_GNUC_UNUSED GMarkupParseContext *context, const char *text, gsize len, gpointer plain,
                        G_GNUC_UNUSED GError **error) {
    g_string_append_len(plain, text, len);
}

/* NUT's text is plain. Text that is no valid markup is kept as it is. */
static GstBuffer *strip_markup(GstBuffer *buffer) {
    static const GMarkupParser parser = {.text = append_text};
    GstMapInfo map;
    if (!gst_buffer_map(buffer, &map, GST_MAP_READ)) return buffer;
    g_autofree char *document = g_strdup_printf("<line>%.*s</line>", (int)map.size, map.size ? (char *)map.data : "");
    gst_buffer_unmap(buffer, &map);
    g_autoptr(GString) plain = g_string_new(NULL);
    g_autoptr(GMarkupParseContext) context = g_markup_parse_context_new(&parser, 0, plain, NULL);
    if (!g_markup_parse_context_parse(context, document, -1, NULL)) return buffer;
    gst_buffer_unref(buffer);
    return plain->len ? gst_buffer_new_memdup(plain->str, plain->len) : gst_buffer_new();
}

/* Takes the buffer, and gives its bytes as NUT stores them, or NULL if it is malformed. */
static GstBuffer *to_payload(GstNutMuxPad *pad, GstBuffer *buffer) {
    if (pad->has_markup) return strip_markup(buffer);
    if (!(pad->description.format->flags & FORMAT_RAW)) return buffer;
    return pad->stream_class == NUT_VIDEO_CLASS ? gst_nut_pictures_pack(&pad->pictures, buffer)
                                                : gst_nut_samples_pack(&pad->samples, buffer);
}

/* A frame that comes too late for NUT's order is moved to the earliest time that keeps the file valid. */
static gint64 pts_in_order(GstNutMux *mux, GstNutMuxPad *pad, gint64 pts, gboolean is_key) {
    const int ticks_a_second = pad->description.header.time_base.den;
    gint64 lowest = gst_util_uint64_scale_int_ceil(mux->highest_dts, ticks_a_second, mux->highest_dts_ticks_a_second);
    if (is_key) lowest = MAX(lowest, pad->last_key_pts);
    if (pts >= lowest) return pts;
    const GstClockTimeDiff late = to_time(pad, lowest - pts);
    if (late > 40 * GST_MSECOND && !pad->has_warned) {
        pad->has_warned = TRUE;
        GST_ELEMENT_WARNING(mux, STREAM, MUX, ("Frames on %s come too late, and get later times.", GST_PAD_NAME(pad)),
                            ("The first is %" GST_TIME_FORMAT
                             " behind. For a live source, raise the property `latency`.",
                             GST_TIME_ARGS(late)));
    }
    return lowest;
}

static GstFlowReturn write_in_order(GstNutMux *mux, GstNutMuxPad *pad, gint64 pts, int flags, GstBuffer *payload,
                                    const nut_side_data_tt *side) {
    pts = pts_in_order(mux, pad, pts, flags & NUT_FLAG_KEY);
    const gint64 dts = gst_nut_reordering_push(&pad->reordering, pts);
    const int ticks_a_second = pad->description.header.time_base.den;
    if (flags & NUT_FLAG_KEY) pad->last_key_pts = pts;
    if (dts >= 0 && gst_util_uint64_scale_int_ceil(dts, mux->highest_dts_ticks_a_second, ticks_a_second) >
                        (guint64)mux->highest_dts) {
        mux->highest_dts = dts;
        mux->highest_dts_ticks_a_second = ticks_a_second;
    }
    return gst_nut_mux_write_frame(mux, (nut_packet_tt){.stream = pad->stream, .pts = pts, .flags = flags}, payload,
                                   side);
}

static GstFlowReturn end_subtitle(GstNutMux *mux, GstNutMuxPad *pad, gint64 pts) {
    pad->subtitle_end = -1;
    return write_in_order(mux, pad, pts, NUT_FLAG_KEY | NUT_FLAG_EOR, NULL, NULL);
}

/* The error is posted only when the finished file has reached the sink, since an application then stops at once. */
static GstFlowReturn fail_on_new_caps(GstNutMux *mux, GstNutMuxPad *pad) {
    gst_nut_mux_finish_file(mux);
    g_autoptr(GstQuery) drain = gst_query_new_drain();
    gst_pad_peer_query(mux->parent.srcpad, drain);
    GST_ELEMENT_ERROR(mux, STREAM, FORMAT,
                      ("The %s of %s changed, which NUT cannot state. The file is finished up to there.", pad->conflict,
                       GST_PAD_NAME(pad)),
                      ("The stream began as %" GST_PTR_FORMAT, pad->caps));
    return GST_FLOW_ERROR;
}

GstFlowReturn gst_nut_mux_pad_write(GstNutMux *mux, const GstNutMuxFrame *frame) {
    GstNutMuxPad *pad = frame->pad;
    GstBuffer *buffer = frame->buffer;
    if (frame->ends_subtitle) return end_subtitle(mux, pad, frame->pts);
    const gboolean is_gap = gst_nut_mux_is_gap(buffer);
    if (pad->conflict && !is_gap) return fail_on_new_caps(mux, pad);
    pad->expected_time = gst_nut_mux_pad_running_time(pad, buffer) + duration_of(buffer);
    gst_aggregator_pad_drop_buffer(&pad->parent);

    const gboolean is_subtitle = pad->stream_class == NUT_SUBTITLE_CLASS;
    const gboolean is_key = pad->stream_class != NUT_VIDEO_CLASS || (pad->description.format->flags & FORMAT_INTRA) ||
                            !GST_BUFFER_FLAG_IS_SET(buffer, GST_BUFFER_FLAG_DELTA_UNIT);
    /* Pictures that precede the first keyframe and the segment refer to ones that were cut off. */
    if (is_gap || (frame->pts < 0 && !is_key) || (!is_subtitle && !gst_buffer_get_size(buffer))) return GST_FLOW_OK;

    if (pad->reordering.delay && GST_BUFFER_PTS(buffer) > G_MAXINT64 && !pad->has_warned) {
        pad->has_warned = TRUE;
        GST_ELEMENT_WARNING(mux, STREAM, MUX,
                            ("Pictures on %s have no pts, so any B-frames get wrong times.", GST_PAD_NAME(pad)),
                            ("They are timed in the order in which they are decoded."));
    }
    g_autoptr(GstBuffer) payload = to_payload(pad, gst_buffer_ref(buffer));
    if (!payload) {
        GST_ELEMENT_WARNING(mux, STREAM, FORMAT,
                            ("A buffer on %s is too short for its caps, and is left out.", GST_PAD_NAME(pad)), (NULL));
        return GST_FLOW_OK;
    }
    if (!gst_buffer_get_size(payload)) return end_subtitle(mux, pad, frame->pts);
    if (is_subtitle)
        pad->subtitle_end =
            duration_of(buffer) ? MAX(pad->subtitle_end, to_ticks(pad, pad->expected_time + mux->shift)) : -1;

    guint64 start, end;
    get_trimming(pad, buffer, &start, &end);
    if (!start && !end) return write_in_order(mux, pad, frame->pts, is_key ? NUT_FLAG_KEY : 0, payload, NULL);
    const nut_info_field_tt skips[] = {{.type = "v", .name = "SkipStart", .val = start},
                                       {.type = "v", .name = "SkipEnd", .val = end}};
    const nut_side_data_tt side = {.side = skips + !start, .side_count = !!start + !!end};
    return write_in_order(mux, pad, frame->pts, NUT_FLAG_KEY, payload, &side);
}
