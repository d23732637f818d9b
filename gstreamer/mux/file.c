/* The library's muxer: the headers, the way of its bytes downstream, and the end of the file. */
#include "format/tags.h"
#include "mux/mux.h"

static void push_output(GstNutMux *mux) {
    GstBuffer *output = g_steal_pointer(&mux->output);
    if (!output) return;
    GST_BUFFER_OFFSET(output) = mux->offset;
    GST_BUFFER_OFFSET_END(output) = mux->offset += gst_buffer_get_size(output);
    if (mux->flow == GST_FLOW_OK)
        mux->flow = gst_aggregator_finish_buffer(&mux->parent, output);
    else
        gst_buffer_unref(output);
}

/* The library hands on a large payload where it lies, so that goes out without a copy. */
static int take_bytes(void *muxer, size_t len, const uint8_t *bytes) {
    GstNutMux *mux = muxer;
    if (mux->output && gst_buffer_n_memory(mux->output) == gst_buffer_get_max_memory()) push_output(mux);
    if (!mux->output) mux->output = gst_buffer_new();
    len = MIN(len, G_MAXINT);
    const guintptr at = (guintptr)bytes - (guintptr)mux->payload_map.data;
    if (mux->payload && at < mux->payload_map.size) {
        gst_buffer_copy_into(mux->output, mux->payload, GST_BUFFER_COPY_MEMORY, at, len);
    } else {
        guint8 *copy = g_memdup2(bytes, len);
        gst_buffer_append_memory(mux->output, gst_memory_new_wrapped(0, copy, len, 0, len, copy, g_free));
    }
    return len;
}

static GstFlowReturn fail(GstNutMux *mux, const char *cause) {
    GST_ELEMENT_ERROR(mux, STREAM, MUX, ("Could not write NUT: %s.", cause), (NULL));
    return GST_FLOW_ERROR;
}

static void add_file_tags(GstNutMux *mux, GstNutInfoList *info) {
    GstTagSetter *setter = GST_TAG_SETTER(mux);
    /* The application's tags come first, which by default makes them prevail. */
    g_autoptr(GstTagList) tags = gst_tag_list_merge(gst_tag_setter_get_tag_list(setter), mux->upstream_tags,
                                                    gst_tag_setter_get_tag_merge_mode(setter));
    gst_nut_info_list_add(info, (nut_info_packet_tt){0}, tags);
}

static void add_chapters(GstNutMux *mux, GstNutInfoList *info) {
    g_autoptr(GstToc) own = gst_toc_setter_get_toc(GST_TOC_SETTER(mux));
    const GstToc *toc = own ? own : mux->upstream_toc;
    gint64 duration = -1;
    if (toc && !gst_pad_peer_query_duration(mux->pads->pdata[0], GST_FORMAT_TIME, &duration)) duration = -1;
    if (toc) gst_nut_toc_to_info(toc, mux->shift, duration, info);
}

/* Gives each pad with caps a stream, and finds how far the first frames lie before 0. */
static gboolean open_pads(GstNutMux *mux, GPtrArray *pads) {
    mux->pads = g_ptr_array_new_with_free_func(gst_object_unref);
    for (guint i = 0; i < pads->len; i++) {
        GstNutMuxPad *pad = pads->pdata[i];
        g_autoptr(GstBuffer) first = gst_nut_mux_pad_peek(pad);
        if (!pad->caps && !first && gst_nut_mux_pad_has_ended(pad)) continue;
        /* A live source of subtitles may tell its caps only with its first line. */
        if (!pad->caps && pad->stream_class == NUT_SUBTITLE_CLASS)
            pad->caps = gst_caps_from_string("text/x-raw,format=utf8");
        g_ptr_array_add(mux->pads, gst_object_ref(pad));
        const char *lack = !pad->caps ? "caps" : gst_nut_mux_pad_open(pad, mux->pads->len - 1);
        if (!lack && first && pad->parent.segment.format != GST_FORMAT_TIME)
            lack = "timestamps, which a parser would add";
        if (lack) {
            GST_ELEMENT_ERROR(mux, STREAM, FORMAT, ("The stream on %s lacks %s.", GST_PAD_NAME(pad), lack),
                              ("Its caps are %" GST_PTR_FORMAT, pad->caps));
            return FALSE;
        }
        if (first && !gst_nut_mux_is_gap(first))
            mux->shift = MAX((GstClockTimeDiff)mux->shift, -gst_nut_mux_pad_running_time(pad, first));
    }
    return TRUE;
}

static nut_context_tt *new_muxer(GstNutMux *mux) {
    const guint count = mux->pads->len;
    g_autofree nut_stream_header_tt *headers = g_new0(nut_stream_header_tt, count + 1);
    g_autofree nut_stream_details_tt *details = g_new0(nut_stream_details_tt, count + 1);
    GstNutInfoList info;
    gst_nut_info_list_init(&info);
    add_file_tags(mux, &info);
    for (guint i = 0; i < count; i++) {
        const GstNutMuxPad *pad = mux->pads->pdata[i];
        headers[i] = pad->description.header;
        details[i] = pad->description.details;
        if (pad->tags) gst_nut_tags_to_details(pad->tags, &details[i]);
        if (pad->stream_class != NUT_VIDEO_CLASS) details[i].rotation = details[i].mirrored = 0;
        gst_nut_info_list_add(&info, (nut_info_packet_tt){.stream_id_plus1 = i + 1}, pad->tags);
    }
    headers[count].type = -1;
    add_chapters(mux, &info);

    GST_OBJECT_LOCK(mux);
    mux->file_is_realtime = mux->realtime;
    const nut_muxer_extras_tt extras = {
        .size = sizeof extras, .profile = mux->profile, .log = gst_nut_log, .log_priv = mux, .stream_details = details};
    GST_OBJECT_UNLOCK(mux);
    const nut_muxer_opts_tt opts = {
        .output = {mux, take_bytes}, .write_index = !mux->file_is_realtime, .realtime_stream = mux->file_is_realtime};
    nut_context_tt *nut = nut_muxer_init_ex(&opts, &extras, headers, gst_nut_info_list_end(&info));
    gst_nut_info_list_clear(&info);
    return nut;
}

/* In real time the first write is all the headers, which a server then sends to each client that joins. */
static void announce_headers(GstNutMux *mux, GstCaps *caps) {
    GST_BUFFER_FLAG_SET(mux->output, GST_BUFFER_FLAG_HEADER);
    gst_nut_add_stream_header(caps, gst_buffer_copy(mux->output));
    gst_aggregator_set_src_caps(&mux->parent, caps);
}

GstFlowReturn gst_nut_mux_start_file(GstNutMux *mux, GPtrArray *pads) {
    gst_nut_mux_close_file(mux);
    if (!open_pads(mux, pads)) return GST_FLOW_ERROR;
    if (!mux->pads->len) return fail(mux, "no stream has come");
    g_atomic_pointer_set(&mux->nut, new_muxer(mux));
    if (!mux->nut) return fail(mux, nut_init_error_message());
    g_autoptr(GstCaps) caps = gst_caps_new_empty_simple(GST_NUT_MEDIA_TYPE);
    if (mux->file_is_realtime)
        announce_headers(mux, caps);
    else
        gst_aggregator_set_src_caps(&mux->parent, caps);
    push_output(mux);
    return mux->flow;
}

/* In real time a buffer is one frame. A server starts a new client at one that is not a delta unit. */
static void describe_output(GstNutMux *mux, const nut_packet_tt *packet) {
    const GstNutMuxPad *pad = mux->pads->pdata[packet->stream];
    gboolean can_start = packet->flags == NUT_FLAG_KEY;
    for (guint i = 0; i < mux->pads->len && pad->stream_class != NUT_VIDEO_CLASS; i++)
        can_start &= GST_NUT_MUX_PAD(mux->pads->pdata[i])->stream_class != NUT_VIDEO_CLASS;
    if (!can_start) GST_BUFFER_FLAG_SET(mux->output, GST_BUFFER_FLAG_DELTA_UNIT);
    const GstClockTime time =
        gst_nut_clock_time(mux->highest_dts, (nut_timebase_tt){1, mux->highest_dts_ticks_a_second});
    GST_BUFFER_PTS(mux->output) = MAX(time, mux->shift) - mux->shift;
}

GstFlowReturn gst_nut_mux_write_frame(GstNutMux *mux, nut_packet_tt packet, GstBuffer *payload,
                                      const nut_side_data_tt *side) {
    mux->payload_map = (GstMapInfo)GST_MAP_INFO_INIT;
    if (payload && gst_buffer_get_size(payload) > G_MAXINT) return fail(mux, "a frame has 2 GiB or more");
    if (payload && !gst_buffer_map(payload, &mux->payload_map, GST_MAP_READ))
        return fail(mux, "a buffer cannot be read");
    mux->payload = payload;
    packet.len = mux->payload_map.size;
    const int error = nut_write_frame_ex(mux->nut, &packet, mux->payload_map.data, side, FALSE);
    mux->payload = NULL;
    if (payload) gst_buffer_unmap(payload, &mux->payload_map);
    if (error) return fail(mux, nut_last_error_message(mux->nut));
    if (mux->output && mux->file_is_realtime) describe_output(mux, &packet);
    push_output(mux);
    return mux->flow;
}

void gst_nut_mux_send_tags(GstNutMux *mux) {
    if (!mux->nut || !mux->file_is_realtime || mux->is_finished) return;
    GstNutInfoList info;
    gst_nut_info_list_init(&info);
    add_file_tags(mux, &info);
    if (info.packets->len) nut_write_info(mux->nut, gst_nut_info_list_end(&info));
    gst_nut_info_list_clear(&info);
    if (mux->output) GST_BUFFER_FLAG_SET(mux->output, GST_BUFFER_FLAG_DELTA_UNIT);
    push_output(mux);
}

GstFlowReturn gst_nut_mux_finish_file(GstNutMux *mux) {
    mux->is_finished = TRUE;
    if (nut_muxer_finish(mux->nut)) return fail(mux, nut_last_error_message(mux->nut));
    push_output(mux);
    return mux->flow;
}

void gst_nut_mux_close_file(GstNutMux *mux) {
    /* Freeing the muxer writes the end of an unfinished file, which now has nowhere to go. */
    mux->flow = GST_FLOW_FLUSHING;
    if (mux->nut) nut_muxer_uninit(mux->nut);
    g_atomic_pointer_set(&mux->nut, NULL);
    gst_clear_buffer(&mux->output);
    for (guint i = 0; mux->pads && i < mux->pads->len; i++) gst_nut_mux_pad_close(mux->pads->pdata[i]);
    g_clear_pointer(&mux->pads, g_ptr_array_unref);
    gst_nut_mux_restore_queues(mux);
    mux->flow = GST_FLOW_OK;
    mux->is_finished = FALSE;
    mux->waiting_since = GST_CLOCK_TIME_NONE;
    mux->shift = mux->offset = mux->highest_dts = 0;
    mux->highest_dts_ticks_a_second = 1;
}
