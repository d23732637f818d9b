/* The file's headers, and a pad for each stream that can be played. */
#include <gst/pbutils/pbutils.h>

#include "demux/demux.h"
#include "format/tags.h"

static gboolean describe(GstNutDemuxStream *stream) {
    GstNutDescription *description = &stream->description;
    description->format = gst_nut_format_of_stream(&description->header, &description->details);
    if (!description->format || !(stream->caps = gst_nut_description_to_caps(description))) return FALSE;
    if (!(description->format->flags & FORMAT_RAW)) return TRUE;
    if (description->header.type == NUT_VIDEO_CLASS)
        return gst_nut_pictures_init(stream->pictures = g_new(GstNutPictures, 1), description, stream->caps);
    return gst_nut_samples_init(stream->samples = g_new(GstNutSamples, 1), stream->caps);
}

/* The library's name for the stream's format, or else its tag in a form that is safe to print. */
static char *format_name(const GstNutDescription *stream) {
    const nut_stream_details_tt *details = &stream->details;
    if (details->codec) return g_strdup(details->pixel_format ? details->pixel_format : details->codec);
    GString *tag = g_string_new(NULL);
    for (int i = 0; i < MIN(stream->header.fourcc_len, 8); i++) {
        const guint8 byte = stream->header.fourcc[i];
        g_string_append_printf(tag, g_ascii_isalnum(byte) ? "%c" : "_%02x", byte);
    }
    return g_string_free(tag, FALSE);
}

static void report_unplayable(GstNutDemux *demux, const GstNutDemuxStream *stream) {
    static const char *const TYPES[] = {"video/x-nut-unknown", "audio/x-nut-unknown", "application/x-nut-unknown"};
    g_autofree char *name = format_name(&stream->description);
    if (stream->description.format) {
        GST_ELEMENT_WARNING(demux, STREAM, DEMUX,
                            ("Stream %d (%s) has an unusable header, and is left out.", stream->number, name), (NULL));
        return;
    }
    g_autoptr(GstCaps) caps =
        gst_caps_new_simple(TYPES[stream->description.header.type], "codec", G_TYPE_STRING, name, NULL);
    gst_element_post_message(GST_ELEMENT(demux), gst_missing_decoder_message_new(GST_ELEMENT(demux), caps));
    GST_ELEMENT_WARNING(
        demux, STREAM, CODEC_NOT_FOUND,
        ("Stream %d has the format %s, for which there are no caps. It is left out.", stream->number, name), (NULL));
}

/* Moving pictures come first, then sound, and then pictures that may be only a cover. */
static int claim_to_lead(const GstNutDemuxStream *stream) {
    if (!stream) return 0;
    if (stream->description.header.type == NUT_VIDEO_CLASS)
        return stream->description.format->flags & FORMAT_STILL ? 2 : 4;
    return gst_nut_is_sparse(stream) ? 1 : 3;
}

void gst_nut_demux_take_info(void *element, nut_info_packet_tt *packet) {
    GstNutDemuxFile *file = &GST_NUT_DEMUX(element)->file;
    if (packet->chapter_id || !file->streams || (guint)packet->stream_id_plus1 > file->stream_count) return;
    GstTagList *tags = packet->stream_id_plus1 ? file->streams[packet->stream_id_plus1 - 1].tags : file->tags;
    gst_nut_tags_from_info(tags, packet);
    file->has_new_tags = TRUE;
}

GstFlowReturn gst_nut_demux_read_headers(GstNutDemux *demux) {
    GstNutDemuxFile *file = &demux->file;
    nut_stream_header_tt *headers;
    const int error = nut_read_headers(file->nut, &headers, &file->info);
    if (error) return gst_nut_demux_flow_of(demux, error);
    gst_pb_utils_init();
    while (headers[file->stream_count].type != -1) file->stream_count++;
    file->streams = g_new0(GstNutDemuxStream, file->stream_count + 1);
    for (guint i = 0; i < file->stream_count; i++) {
        GstNutDemuxStream *stream = &file->streams[i];
        stream->number = i;
        stream->tags = gst_tag_list_new_empty();
        stream->description = (GstNutDescription){.header = headers[i], .details.size = sizeof(nut_stream_details_tt)};
        if (headers[i].type < NUT_VIDEO_CLASS || headers[i].type > NUT_SUBTITLE_CLASS) continue;
        nut_stream_details(file->nut, i, &stream->description.details);
        if (!describe(stream)) {
            report_unplayable(demux, stream);
            stream->description.format = NULL;
        } else if (claim_to_lead(stream) > claim_to_lead(file->lead)) {
            file->lead = stream;
        }
    }
    if (!file->lead) {
        /* uridecodebin would hold back the code for a missing codec, and playbin would hang. */
        GST_ELEMENT_ERROR(demux, STREAM, DEMUX, ("The NUT file has no stream that can be played."), (NULL));
        return GST_FLOW_ERROR;
    }
    file->tags = gst_tag_list_new(GST_TAG_CONTAINER_FORMAT, "NUT", NULL);
    gst_tag_list_set_scope(file->tags, GST_TAG_SCOPE_GLOBAL);
    for (nut_info_packet_tt *packet = file->info; packet && packet->count >= 0; packet++)
        gst_nut_demux_take_info(demux, packet);
    gst_nut_demux_drop_frames(demux);
    return GST_FLOW_OK;
}

/* A global header may belie the frames, as when FFmpeg has converted them on the way. */
static void check_framing(GstNutDemuxStream *stream, const guint8 *payload, gsize len) {
    GstNutDescription found = stream->description;
    if (!found.format->framing) return;
    found.details.framing = nut_frame_framing(&found.header, payload, len);
    found.format = gst_nut_format_of_stream(&found.header, &found.details);
    g_autoptr(GstCaps) caps =
        found.format && found.format != stream->description.format ? gst_nut_description_to_caps(&found) : NULL;
    if (!caps) return;
    stream->description = found;
    gst_caps_replace(&stream->caps, caps);
}

/* FFmpeg states no delay for x265's B-frames. The codec's own headers are believed where they state one. */
static void check_delay(GstNutDemuxStream *stream, const guint8 *payload, gsize len) {
    nut_stream_header_tt *header = &stream->description.header, found = *header, unstated = *header;
    unstated.codec_specific_len = 0;
    if (!stream->description.format->framing || nut_find_decode_delay(&found, payload, len) ||
        nut_find_decode_delay(&unstated, NULL, 0) || found.decode_delay <= header->decode_delay ||
        found.decode_delay == unstated.decode_delay)
        return;
    stream->reordering = g_new0(GstNutReordering, 1);
    stream->reordering->delay = header->decode_delay = found.decode_delay;
}

void gst_nut_demux_learn_from_first_frame(GstNutDemuxStream *stream, const guint8 *payload, gsize len) {
    enum { WAVPACK_FLAGS_AT = 24 };
    check_delay(stream, payload, len);
    if (stream->pad) return;
    check_framing(stream, payload, len);
    /* wavpackdec needs the depth in its caps, and WavPack has no global header. */
    if (!strcmp(stream->description.format->name, "wavpack") && len > WAVPACK_FLAGS_AT)
        gst_caps_set_simple(stream->caps, "depth", G_TYPE_INT, 8 * ((payload[WAVPACK_FLAGS_AT] & 3) + 1), NULL);
}

/* The lowest pts of the pictures and sound in the queue. Subtitles by themselves count from 0. */
static GstClockTime lowest_pts(GstNutDemux *demux) {
    GstClockTime lowest = GST_CLOCK_TIME_NONE;
    for (guint i = 0; i < gst_queue_array_get_length(demux->queue); i++) {
        const GstNutDemuxFrame *frame = gst_queue_array_peek_nth_struct(demux->queue, i);
        if (!gst_nut_is_sparse(frame->stream)) lowest = MIN(lowest, GST_BUFFER_PTS(frame->buffer));
    }
    return GST_CLOCK_TIME_IS_VALID(lowest) ? lowest : 0;
}

/* The start is taken from the first frames, since a pipe has no other way to tell it. Once a stream has had a dts, no
 * later frame of it is earlier. A stream that has not begun a second after another is not waited for. */
gboolean gst_nut_demux_knows_origin(GstNutDemux *demux) {
    GstNutDemuxFile *file = &demux->file;
    gboolean all_have_begun = TRUE, one_is_under_way = FALSE;
    EACH_STREAM(stream, file) {
        if (gst_nut_is_sparse(stream)) continue;
        all_have_begun &= stream->has_dts;
        one_is_under_way |=
            stream->has_frame &&
            file->clock >= gst_nut_clock_time(stream->first_pts, stream->description.header.time_base) + GST_SECOND;
    }
    return all_have_begun || one_is_under_way || file->is_read || gst_nut_demux_queue_is_full(demux);
}

static void add_pad(GstNutDemux *demux, GstNutDemuxStream *stream, guint number, guint group) {
    const char *pattern = gst_nut_template_name(stream->description.header.type);
    g_autofree char *name = g_strdup_printf("%.*s%u", (int)strcspn(pattern, "%"), pattern, number);
    GstPad *pad = stream->pad =
        gst_pad_new_from_template(gst_element_get_pad_template(GST_ELEMENT(demux), pattern), name);
    gst_pad_set_query_function(pad, gst_nut_demux_src_query);
    gst_pad_set_event_function(pad, gst_nut_demux_src_event);
    gst_pad_use_fixed_caps(pad);
    gst_pad_set_active(pad, TRUE);

    g_autofree char *id = gst_pad_create_stream_id_printf(pad, GST_ELEMENT(demux), "%04d", stream->number);
    GstEvent *start = gst_event_new_stream_start(id);
    const gboolean is_default = stream->description.details.disposition & NUT_DISPOSITION_DEFAULT;
    gst_event_set_group_id(start, group);
    gst_event_set_stream_flags(start, (is_default ? GST_STREAM_FLAG_SELECT : 0) |
                                          (gst_nut_is_sparse(stream) ? GST_STREAM_FLAG_SPARSE : 0));
    gst_pad_push_event(pad, start);
    gst_pad_push_event(pad, gst_event_new_caps(stream->caps));

    gst_nut_tags_from_details(stream->tags, &stream->description.details);
    gst_pb_utils_add_codec_description_to_tag_list(stream->tags, NULL, stream->caps);
    stream->needs_headers = TRUE;
    gst_flow_combiner_add_pad(demux->flows, pad);
    gst_element_add_pad(GST_ELEMENT(demux), pad);
}

static guint group_id(GstNutDemux *demux) {
    g_autoptr(GstEvent) start = gst_pad_get_sticky_event(demux->sink, GST_EVENT_STREAM_START, 0);
    guint group;
    return start && gst_event_parse_group_id(start, &group) ? group : gst_util_group_id_next();
}

GstFlowReturn gst_nut_demux_add_pads(GstNutDemux *demux) {
    GstNutDemuxFile *file = &demux->file;
    file->origin = lowest_pts(demux);
    /* splitmuxsrc takes a part to end with its last dts, which B-frames make too early. */
    file->omits_dts = gst_nut_is_inside(demux, "GstSplitMuxPartReader");
    /* decodebin queues 10 s, and the queues after parsebin about 5 s. */
    if (gst_nut_is_inside(demux, "GstDecodeBin")) file->first_gap_delay = 8 * GST_SECOND;
    if (gst_nut_is_inside(demux, "GstParseBin")) file->first_gap_delay = 3 * GST_SECOND;
    file->has_pads = file->needs_segment = file->has_new_tags = file->needs_toc = TRUE;
    GST_OBJECT_LOCK(demux);
    gst_segment_init(&file->segment, GST_FORMAT_TIME);
    if (GST_CLOCK_TIME_IS_VALID(file->end)) file->segment.duration = MAX(file->end, file->origin) - file->origin;
    file->is_seekable = file->length && !file->cannot_seek;
    file->seqnum = gst_util_seqnum_next();
    GST_OBJECT_UNLOCK(demux);

    guint numbers[NUT_SUBTITLE_CLASS + 1] = {0};
    const guint group = group_id(demux);
    EACH_STREAM(stream, file) add_pad(demux, stream, numbers[stream->description.header.type]++, group);
    gst_element_no_more_pads(GST_ELEMENT(demux));
    return GST_FLOW_OK;
}

void gst_nut_demux_remove_streams(GstNutDemux *demux) {
    GstNutDemuxFile *file = &demux->file;
    gst_flow_combiner_clear(demux->flows);
    for (guint i = 0; i < file->stream_count; i++) {
        GstNutDemuxStream *stream = &file->streams[i];
        if (stream->pad) {
            gst_pad_set_active(stream->pad, FALSE);
            gst_element_remove_pad(GST_ELEMENT(demux), stream->pad);
        }
        gst_clear_caps(&stream->caps);
        gst_tag_list_unref(stream->tags);
        g_free(stream->pictures);
        g_free(stream->samples);
        g_free(stream->reordering);
    }
    g_free(file->streams);
}
