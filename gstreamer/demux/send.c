/* Buffers, segments, tags and gaps on their way downstream. */
#include "demux/demux.h"
#include "format/tags.h"

static void send_segment(GstNutDemux *demux) {
    GstNutDemuxFile *file = &demux->file;
    GstSegment segment = file->segment;
    segment.start += file->origin;
    segment.position += file->origin;
    if (GST_CLOCK_TIME_IS_VALID(segment.stop)) segment.stop += file->origin;
    EACH_STREAM(stream, file) {
        stream->position = segment.position;
        stream->has_sent = FALSE;
    }
    GstEvent *event = gst_event_new_segment(&segment);
    gst_event_set_seqnum(event, file->seqnum);
    file->needs_segment = FALSE;
    gst_nut_demux_push_event(demux, event);
}

static void send_tags(GstNutDemux *demux) {
    GstNutDemuxFile *file = &demux->file;
    file->has_new_tags = FALSE;
    gst_nut_demux_push_event(demux, gst_event_new_tag(gst_tag_list_copy(file->tags)));
    EACH_STREAM(stream, file) {
        if (!gst_tag_list_is_empty(stream->tags))
            gst_pad_push_event(stream->pad, gst_event_new_tag(gst_tag_list_copy(stream->tags)));
    }
    g_autoptr(GstToc) toc = file->needs_toc ? gst_nut_toc_from_info(file->info, file->origin) : NULL;
    file->needs_toc = FALSE;
    if (toc) gst_nut_demux_push_event(demux, gst_event_new_toc(toc, FALSE));
}

GstFlowReturn gst_nut_demux_send_pending_events(GstNutDemux *demux) {
    if (demux->file.needs_segment)
        send_segment(demux);
    else
        send_tags(demux);
    return GST_FLOW_OK;
}

/* The decoders of the Xiph codecs take their headers as buffers, except that of Opus. */
static void send_headers(GstNutDemuxStream *stream) {
    const GstNutHeaderForm form = stream->description.format->header;
    stream->needs_headers = FALSE;
    if (form < HEADER_XIPH || form == HEADER_OPUS) return;
    GstBuffer *header;
    for (guint i = 0; (header = gst_nut_stream_header(stream->caps, i)); i++)
        if (gst_pad_push(stream->pad, gst_buffer_ref(header)) == GST_FLOW_FLUSHING) stream->needs_headers = TRUE;
}

/* A gap before its first frame makes a parser guess its caps, and decodebin then chooses a decoder for the guess. So
 * there the gap waits until the queues, which hold 2 MiB, are nearly full. */
static gboolean withholds_gap(const GstNutDemuxFile *file, const GstNutDemuxStream *stream, GstClockTime now) {
    enum { NEARLY_FULL = 3 << 19 };
    return !stream->has_begun && !gst_nut_is_sparse(stream) && !(stream->description.format->flags & FORMAT_RAW) &&
           file->sent_bytes < NEARLY_FULL && now < file->origin + file->segment.start + file->first_gap_delay;
}

static void send_gap(GstNutDemuxStream *stream, GstClockTime from, GstClockTime to) {
    stream->position = to;
    stream->is_in_gap = TRUE;
    if (stream->needs_headers) send_headers(stream);
    gst_pad_push_event(stream->pad, gst_event_new_gap(from, to - from));
}

void gst_nut_demux_fill_empty_streams(GstNutDemux *demux, GstClockTime stop) {
    GstNutDemuxFile *file = &demux->file;
    if (file->needs_segment) return;
    const GstClockTime from = file->origin + file->segment.start;
    const GstClockTime to = GST_CLOCK_TIME_IS_VALID(stop) ? MAX(from, file->origin + stop) : from;
    EACH_STREAM(stream, file) {
        if (file->segment.rate < 0 ? !stream->has_sent : stream->position <= from) send_gap(stream, from, to);
    }
}

/* A stream that falls silent is told so, since sinks, mixers and muxers would wait for it. Pictures and sound that
 * are under way get more time, because a frame of unknown duration may be long. */
static void send_gaps(GstNutDemux *demux, GstClockTime now) {
    GstNutDemuxFile *file = &demux->file;
    if (now < file->next_gap_check || file->segment.rate < 0) return;
    file->next_gap_check = now + GST_NUT_GAP_STEP;
    EACH_STREAM(stream, file) {
        const GstClockTime slack = gst_nut_is_sparse(stream)                ? 0
                                   : stream->has_sent && !stream->is_in_gap ? 2 * GST_SECOND
                                                                            : GST_SECOND / 2;
        gst_nut_demux_prolong_subtitles(demux, stream, now);
        if (now <= stream->position + slack || withholds_gap(file, stream, now)) continue;
        send_gap(stream, stream->position, now);
    }
}

/* Decoders of a byte stream look for its parameter sets only among the frames. */
static void prepend_parameter_sets(GstNutDemuxStream *stream, GstBuffer *keyframe) {
    GstBuffer *sets = gst_nut_parameter_sets(stream->caps);
    if (sets) gst_buffer_prepend_memory(keyframe, gst_buffer_get_all_memory(sets));
    stream->needs_parameter_sets = FALSE;
}

GstFlowReturn gst_nut_demux_send_buffer(GstNutDemux *demux, GstNutDemuxStream *stream, GstBuffer *buffer) {
    if (gst_nut_is_sparse(stream)) {
        stream->latest_end = GST_BUFFER_PTS(buffer) + GST_BUFFER_DURATION(buffer);
        if (!gst_nut_demux_clip_subtitle(&demux->file, buffer)) {
            gst_buffer_unref(buffer);
            return GST_FLOW_OK;
        }
    }
    if (stream->needs_headers) send_headers(stream);
    if (stream->needs_parameter_sets && !GST_BUFFER_FLAG_IS_SET(buffer, GST_BUFFER_FLAG_DELTA_UNIT))
        prepend_parameter_sets(stream, buffer);
    if (demux->file.omits_dts) GST_BUFFER_DTS(buffer) = GST_CLOCK_TIME_NONE;
    if (stream->is_discont) GST_BUFFER_FLAG_SET(buffer, GST_BUFFER_FLAG_DISCONT);
    const GstClockTime end =
        GST_BUFFER_PTS(buffer) + (GST_BUFFER_DURATION_IS_VALID(buffer) ? GST_BUFFER_DURATION(buffer) : 0);
    /* Another subtitle may begin before this one ends, so a muxer still needs gaps to go on. */
    stream->position = MAX(stream->position, gst_nut_is_sparse(stream) ? GST_BUFFER_PTS(buffer) : end);
    stream->is_discont = stream->is_in_gap = FALSE;
    stream->has_sent = stream->has_begun = TRUE;
    return gst_flow_combiner_update_pad_flow(demux->flows, stream->pad, gst_pad_push(stream->pad, buffer));
}

static void note_position(GstNutDemux *demux, GstClockTime time) {
    GstSegment *segment = &demux->file.segment;
    const GstClockTime position =
        CLAMP(MAX(time, demux->file.origin) - demux->file.origin, segment->start, segment->stop);
    if (segment->rate > 0 ? position <= segment->position : position >= segment->position) return;
    GST_OBJECT_LOCK(demux);
    segment->position = position;
    GST_OBJECT_UNLOCK(demux);
}

GstFlowReturn gst_nut_demux_send_frame(GstNutDemux *demux) {
    GstNutDemuxFile *file = &demux->file;
    const GstNutDemuxFrame frame = *(GstNutDemuxFrame *)gst_queue_array_pop_head_struct(demux->queue);
    GstNutDemuxStream *stream = frame.stream;
    file->queued_bytes -= frame.cost;
    if (frame.buffer) file->sent_bytes += gst_buffer_get_size(frame.buffer);
    if (gst_nut_is_sparse(stream)) gst_nut_demux_note_subtitle(stream, &frame);
    send_gaps(demux, frame.buffer ? MIN(frame.clock, GST_BUFFER_PTS(frame.buffer)) : frame.clock);
    if (!frame.buffer) return GST_FLOW_OK;
    if (!gst_nut_is_sparse(stream)) note_position(demux, GST_BUFFER_PTS(frame.buffer));
    /* A decoder turns a stretch round. Raw frames have none to do that. */
    if (file->segment.rate < 0 && (stream->description.format->flags & FORMAT_RAW)) {
        g_queue_push_head(&stream->reversed, frame.buffer);
        return GST_FLOW_OK;
    }
    return gst_nut_demux_send_buffer(demux, stream, frame.buffer);
}
