/* The loop that both modes drive, and the life of the library's demuxer. */
#include "demux/demux.h"

gboolean gst_nut_demux_open(GstNutDemux *demux) {
    GstNutDemuxFile *file = &demux->file;
    if (file->nut) return TRUE;
    const gboolean pulls = demux->mode == GST_PAD_MODE_PULL;
    nut_demuxer_opts_tt opts = {
        .read_index = TRUE, .cache_syncpoints = TRUE, .info_priv = demux, .new_info = gst_nut_demux_take_info};
    file->nut = pulls ? gst_nut_demux_open_pulled(demux, &opts) : gst_nut_demux_open_pushed(demux, &opts);
    if (!file->nut) {
        GST_ELEMENT_ERROR(demux, LIBRARY, INIT, ("Could not start libnut: %s.", nut_init_error_message()), (NULL));
        return FALSE;
    }
    /* An element takes quadratic time to add its pads. */
    nut_set_limits(file->nut, &(nut_limits_tt){.size = sizeof(nut_limits_tt), .streams = 4096});
    nut_demuxer_set_flags(file->nut, NUT_READ_DURATIONS | (pulls ? NUT_READ_IN_BLOCKS : 0));
    nut_set_log_callback(file->nut, gst_nut_log, demux);
    file->end = GST_CLOCK_TIME_NONE;
    return TRUE;
}

GstFlowReturn gst_nut_demux_flow_of(GstNutDemux *demux, int code) {
    GstNutDemuxFile *file = &demux->file;
    if (!code) return GST_FLOW_OK;
    if (code == NUT_ERR_EAGAIN) return GST_NUT_FLOW_NEED_INPUT;
    const GstFlowReturn pull_flow = file->pull_flow;
    file->pull_flow = GST_FLOW_OK;
    if (code == NUT_ERR_IO && pull_flow == GST_FLOW_FLUSHING) return GST_FLOW_FLUSHING;
    const char *detail = nut_last_error_message(file->nut);
    if (code == NUT_ERR_IO)
        GST_ELEMENT_ERROR(demux, RESOURCE, READ,
                          ("Could not read the NUT file at byte %" G_GUINT64_FORMAT ".", file->offset),
                          ("%s (%s)", detail, gst_flow_get_name(pull_flow)));
    else
        GST_ELEMENT_ERROR(demux, STREAM, DEMUX,
                          ("Could not read the NUT file: %s.", *detail ? detail : nut_error(code)),
                          ("%s", nut_error(code)));
    return GST_FLOW_ERROR;
}

/* A file whose end cannot be found still plays. */
static GstFlowReturn find_end(GstNutDemux *demux) {
    GstNutDemuxFile *file = &demux->file;
    nut_time_tt end;
    const int error = nut_time_range(file->nut, NULL, &end);
    if (error == NUT_ERR_EAGAIN || error == NUT_ERR_IO) return gst_nut_demux_flow_of(demux, error);
    if (!error) file->end = gst_nut_clock_time(end.ticks, end.time_base);
    file->cannot_seek = error == NUT_ERR_NOT_SEEKABLE;
    file->needs_end = FALSE;
    return GST_FLOW_OK;
}

static GstFlowReturn step(GstNutDemux *demux) {
    GstNutDemuxFile *file = &demux->file;
    if (!file->streams) return gst_nut_demux_read_headers(demux);
    if (file->needs_end) return find_end(demux);
    if (!file->has_pads)
        return gst_nut_demux_knows_origin(demux) ? gst_nut_demux_add_pads(demux) : gst_nut_demux_read_frame(demux);
    if (file->seek_stage != SEEK_DONE) return gst_nut_demux_go_on_seeking(demux);
    if (file->needs_segment || file->has_new_tags) return gst_nut_demux_send_pending_events(demux);
    GstNutDemuxFrame *head = gst_queue_array_peek_head_struct(demux->queue);
    if (head && gst_nut_demux_settle_duration(demux, head)) return gst_nut_demux_send_frame(demux);
    if (!file->is_read) return gst_nut_demux_read_frame(demux);
    return file->segment.rate < 0 ? gst_nut_demux_end_stretch(demux) : GST_FLOW_EOS;
}

GstFlowReturn gst_nut_demux_run(GstNutDemux *demux) {
    GstFlowReturn flow = GST_FLOW_OK;
    while (flow == GST_FLOW_OK) {
        if (g_atomic_int_get(&demux->is_interrupted)) return GST_FLOW_FLUSHING;
        flow = demux->file.awaits_jump ? GST_NUT_FLOW_NEED_INPUT : step(demux);
    }
    return flow;
}

static void end_segment(GstNutDemux *demux) {
    GstSegment *segment = &demux->file.segment;
    const GstClockTime stop = GST_CLOCK_TIME_IS_VALID(segment->stop) ? segment->stop : segment->duration;
    gst_nut_demux_fill_empty_streams(demux, stop);
    /* A seek that does not flush goes on in running time from this position. */
    GST_OBJECT_LOCK(demux);
    if (segment->rate < 0 || GST_CLOCK_TIME_IS_VALID(stop))
        segment->position = segment->rate < 0 ? segment->start : stop;
    GST_OBJECT_UNLOCK(demux);
    GstEvent *event = gst_event_new_segment_done(GST_FORMAT_TIME, segment->position);
    GstMessage *message = gst_message_new_segment_done(GST_OBJECT(demux), GST_FORMAT_TIME, segment->position);
    gst_event_set_seqnum(event, demux->file.seqnum);
    gst_message_set_seqnum(message, demux->file.seqnum);
    gst_nut_demux_push_event(demux, event);
    gst_element_post_message(GST_ELEMENT(demux), message);
}

void gst_nut_demux_finish(GstNutDemux *demux, GstFlowReturn flow) {
    GstNutDemuxFile *file = &demux->file;
    if (flow == GST_FLOW_FLUSHING) return;
    file->is_finished = TRUE;
    if (flow == GST_FLOW_EOS && (file->segment.flags & GST_SEGMENT_FLAG_SEGMENT)) {
        end_segment(demux);
        return;
    }
    /* Whoever returns GST_FLOW_ERROR has posted the error. */
    if (flow != GST_FLOW_EOS && flow != GST_FLOW_ERROR) GST_ELEMENT_FLOW_ERROR(demux, flow);
    GstEvent *event = gst_event_new_eos();
    if (file->has_pads) gst_event_set_seqnum(event, file->seqnum);
    gst_nut_demux_push_event(demux, event);
}

void gst_nut_demux_drop_frames(GstNutDemux *demux) {
    GstNutDemuxFile *file = &demux->file;
    GstNutDemuxFrame *frame;
    while ((frame = gst_queue_array_pop_head_struct(demux->queue))) gst_clear_buffer(&frame->buffer);
    gst_clear_buffer(&file->payload);
    file->queued_bytes = file->waiting_since = file->clock = file->reach = file->next_gap_check = 0;
    file->is_read = file->is_finished = FALSE;
    EACH_STREAM(stream, file) {
        g_queue_clear_full(&stream->lingering, (GDestroyNotify)gst_buffer_unref);
        g_queue_clear_full(&stream->reversed, (GDestroyNotify)gst_buffer_unref);
        stream->is_discont = stream->needs_parameter_sets = TRUE;
        stream->is_past_stop = stream->follows_loss = FALSE;
        stream->undated = stream->samples_to_skip = 0;
        if (stream->reordering) stream->reordering->count = 0;
    }
    gst_flow_combiner_reset(demux->flows);
}

void gst_nut_demux_close(GstNutDemux *demux) {
    GstNutDemuxFile *file = &demux->file;
    gst_nut_demux_drop_frames(demux);
    gst_nut_demux_remove_streams(demux);
    gst_clear_tag_list(&file->tags);
    g_clear_pointer(&file->nut, nut_demuxer_uninit);
    GST_OBJECT_LOCK(demux);
    *file = (GstNutDemuxFile){0};
    GST_OBJECT_UNLOCK(demux);
}
