/* Frames from the library become buffers in the queue. */
#include "demux/demux.h"

/* A badly damaged file would flood the bus. */
enum { MOST_WARNINGS = 20 };

gboolean gst_nut_demux_queue_is_full(const GstNutDemux *demux) {
    return demux->file.queued_bytes >= 16 << 20;
}

static void warn(GstNutDemux *demux, const char *what, const char *detail) {
    if (demux->file.warnings++ < MOST_WARNINGS) GST_ELEMENT_WARNING(demux, STREAM, DEMUX, ("%s", what), ("%s", detail));
}

static void note_loss(GstNutDemux *demux) {
    g_autofree char *place =
        g_strdup_printf("Reading goes on at byte %" G_GUINT64_FORMAT ".", (guint64)demux->file.details.position);
    warn(demux, "The NUT file is damaged, and some frames are lost.", place);
    /* The frames just before the damage may have had false times. */
    demux->file.clock = demux->file.next_gap_check = 0;
    EACH_STREAM(stream, &demux->file) {
        stream->follows_loss = TRUE;
        if (stream->reordering) stream->reordering->count = 0;
    }
}

static guint64 damaged_regions(GstNutDemuxFile *file) {
    uint64_t regions = 0;
    nut_damage_counts(file->nut, &regions, NULL);
    return regions;
}

static GstFlowReturn take_error(GstNutDemux *demux, int error) {
    GstNutDemuxFile *file = &demux->file;
    if (error == NUT_ERR_LIMIT) {
        note_loss(demux);
        return GST_FLOW_OK;
    }
    if (error != NUT_ERR_EOF) return gst_nut_demux_flow_of(demux, error);
    if (nut_last_error(file->nut) == NUT_ERR_STREAMS_CHANGED)
        warn(demux, "A second NUT file with other streams follows this one, and is not played.",
             nut_last_error_message(file->nut));
    else if (file->payload || damaged_regions(file) > file->known_damage)
        warn(demux, "The NUT file is cut short or damaged at its end.", nut_last_error_message(file->nut));
    gst_clear_buffer(&file->payload);
    file->known_damage = damaged_regions(file);
    file->is_read = TRUE;
    return GST_FLOW_OK;
}

/* Whether the frame lies beyond what the segment or the stretch needs. The streams stop one by one, since a file may
 * be interleaved less strictly than it should be. */
static gboolean is_beyond(GstNutDemuxFile *file, GstNutDemuxStream *stream, GstClockTime dts) {
    if (file->segment.rate < 0) {
        file->stretch_start = MIN(file->stretch_start, file->details.position);
        file->is_read = file->details.position >= file->stretch_end ||
                        (GST_CLOCK_TIME_IS_VALID(dts) && dts >= file->origin + file->segment.stop + GST_SECOND);
        return file->is_read;
    }
    if (!file->has_pads || !GST_CLOCK_TIME_IS_VALID(file->segment.stop)) return FALSE;
    const GstClockTime stop = file->origin + file->segment.stop;
    if (!GST_CLOCK_TIME_IS_VALID(dts) || dts < stop) return stream->is_past_stop;
    stream->is_past_stop = file->is_read = TRUE;
    EACH_STREAM(other, file)
        file->is_read &= other->is_past_stop || gst_nut_is_sparse(other) || dts >= stop + GST_SECOND;
    return TRUE;
}

static gboolean is_keyframe(const GstNutDemuxFile *file, const GstNutDemuxStream *stream) {
    return (file->packet.flags & NUT_FLAG_KEY) || stream->description.header.type != NUT_VIDEO_CLASS ||
           (stream->description.format->flags & FORMAT_INTRA);
}

/* A late joiner's pictures before its first keyframe would be shown garbled. A whole file keeps its first pictures, in
 * case that its writer marks no keyframes. */
static gboolean joins_late(const GstNutDemuxFile *file, nut_timebase_tt base) {
    return file->known_damage || gst_nut_clock_time(file->packet.pts, base) > GST_SECOND;
}

static void enqueue(GstNutDemux *demux, GstNutDemuxStream *stream, GstBuffer *buffer) {
    enum { OVERHEAD = 512 };
    GstNutDemuxFrame frame = {.stream = stream, .buffer = buffer, .clock = demux->file.clock};
    demux->file.queued_bytes += frame.cost = OVERHEAD + (buffer ? demux->file.packet.len : 0);
    gst_queue_array_push_tail_struct(demux->queue, &frame);
}

/* A damaged size must not make the allocator abort the process. */
static GstBuffer *new_payload(gsize len) {
    if (len < 1 << 20) return gst_buffer_new_allocate(NULL, len, NULL);
    gpointer bytes = g_try_malloc(len);
    return bytes ? gst_buffer_new_wrapped(bytes, len) : NULL;
}

static void set_dts(GstNutDemuxFile *file, GstNutDemuxStream *stream) {
    if (stream->reordering) file->details.dts = gst_nut_reordering_push(stream->reordering, file->packet.pts);
    file->dts = file->details.dts < 0 ? GST_CLOCK_TIME_NONE
                                      : gst_nut_clock_time(file->details.dts, stream->description.header.time_base);
}

/* Reads a frame's header. If its bytes are wanted, `payload` is then set. */
static GstFlowReturn begin_frame(GstNutDemux *demux) {
    GstNutDemuxFile *file = &demux->file;
    file->details.size = sizeof file->details;
    int error = nut_read_next_packet(file->nut, &file->packet);
    if (error || (error = nut_frame_details(file->nut, &file->details))) return take_error(demux, error);
    if (file->details.after_loss) {
        file->known_damage = damaged_regions(file);
        note_loss(demux);
    }
    GstNutDemuxStream *stream = &file->streams[file->packet.stream];
    if (!stream->description.format) return GST_FLOW_OK;

    const nut_timebase_tt base = stream->description.header.time_base;
    set_dts(file, stream);
    if (is_beyond(file, stream, file->dts)) return GST_FLOW_OK;
    if (file->details.dts >= 0) file->clock = MAX(file->clock, file->dts);
    if (gst_nut_is_sparse(stream)) {
        gst_nut_demux_end_subtitles(demux, stream, gst_nut_clock_time(file->packet.pts, base), !file->packet.len);
        if (!file->packet.len) enqueue(demux, stream, NULL);
    }
    if (!stream->has_frame && joins_late(file, base)) stream->needs_keyframe = TRUE;
    const gboolean wants_only_keyframes =
        stream->needs_keyframe || (file->segment.flags & GST_SEGMENT_FLAG_TRICKMODE_KEY_UNITS);
    if (!file->packet.len || (wants_only_keyframes && !is_keyframe(file, stream))) return GST_FLOW_OK;
    stream->needs_keyframe = FALSE;
    file->missing = file->packet.len;
    file->payload = new_payload(file->packet.len);
    return file->payload ? GST_FLOW_OK : gst_nut_demux_flow_of(demux, NUT_ERR_OUT_OF_MEM);
}

/* NUT derives no dts for the first pictures of a stream with B-frames, but a muxer downstream needs one. */
static GstClockTime estimate_dts(GstNutDemuxStream *stream, GstClockTime pts, GstClockTime duration) {
    const guint delay = stream->description.header.decode_delay;
    if (!stream->undated) stream->first_undated_pts = pts;
    if (!GST_CLOCK_TIME_IS_VALID(duration) || stream->undated >= delay) return GST_CLOCK_TIME_NONE;
    const GstClockTime lead = MIN(duration, GST_SECOND) * (delay - stream->undated++);
    return MAX(stream->first_undated_pts, lead) - lead;
}

static void set_times(GstNutDemuxFile *file, GstNutDemuxStream *stream, GstBuffer *buffer) {
    const nut_frame_details_tt *details = &file->details;
    const nut_timebase_tt base = stream->description.header.time_base, exact_base = details->exact_time_base;
    const GstClockTime pts = GST_BUFFER_PTS(buffer) = gst_nut_clock_time(file->packet.pts, base);
    /* Where it can, a buffer ends on the very nanosecond on which the next one starts. */
    if (details->exact_duration >= 0 && exact_base.num == base.num && exact_base.den == base.den)
        GST_BUFFER_DURATION(buffer) =
            MAX(gst_nut_clock_time(file->packet.pts + details->exact_duration, base), pts) - pts;
    else if (details->exact_duration >= 0)
        GST_BUFFER_DURATION(buffer) = gst_nut_clock_time(details->exact_duration, exact_base);
    if (details->dts >= 0) stream->undated = 0;
    GST_BUFFER_DTS(buffer) = details->dts >= 0 ? file->dts : estimate_dts(stream, pts, GST_BUFFER_DURATION(buffer));
}

static const nut_info_field_tt *find_side_data(const nut_side_data_tt *side, const char *name) {
    for (int i = 0; i < side->side_count; i++)
        if (!strcmp(side->side[i].name, name) && side->side[i].val > 0) return &side->side[i];
    return NULL;
}

/* In GStreamer a clipped buffer's time and duration are those of the samples that remain. */
static void trim(GstNutDemuxFile *file, GstNutDemuxStream *stream, const nut_side_data_tt *side, GstBuffer *buffer) {
    const nut_info_field_tt *skip_start = find_side_data(side, "SkipStart"),
                            *skip_end = find_side_data(side, "SkipEnd");
    if (skip_start)
        stream->samples_to_skip = skip_start->val;
    else if (file->packet.pts == stream->first_pts)
        stream->samples_to_skip = gst_nut_priming_samples(&stream->description);
    if (!stream->samples_to_skip && !skip_end) return;

    int rate = 1;
    gst_structure_get_int(gst_caps_get_structure(stream->caps, 0), "rate", &rate);
    const nut_timebase_tt sample = {1, rate};
    const gboolean has_duration = GST_BUFFER_DURATION_IS_VALID(buffer);
    const guint64 samples =
        has_duration ? gst_util_uint64_scale_int_round(GST_BUFFER_DURATION(buffer), rate, GST_SECOND) : G_MAXINT;
    const guint64 start = MIN(stream->samples_to_skip, samples),
                  end = skip_end ? MIN((guint64)skip_end->val, samples - start) : 0;
    stream->samples_to_skip -= start;
    gst_buffer_add_audio_clipping_meta(buffer, GST_FORMAT_DEFAULT, start, end);
    GST_BUFFER_DTS(buffer) = GST_BUFFER_PTS(buffer) += gst_nut_clock_time(start, sample);
    if (has_duration) GST_BUFFER_DURATION(buffer) = gst_nut_clock_time(samples - start - end, sample);
}

static GstBuffer *to_valid_text(GstBuffer *payload) {
    g_autoptr(GstBuffer) bytes = payload;
    GstMapInfo map;
    if (!gst_buffer_map(bytes, &map, GST_MAP_READ)) return NULL;
    char *text = g_utf8_make_valid((char *)map.data, strnlen((char *)map.data, map.size));
    gst_buffer_unmap(bytes, &map);
    const gsize len = strlen(text);
    return gst_buffer_new_wrapped_full(0, text, len + 1, 0, len, text, g_free);
}

/* Takes the payload, and gives it as the caps describe it, or NULL if it is too short for them. */
static GstBuffer *convert(GstNutDemuxStream *stream, const nut_side_data_tt *side, GstBuffer *payload) {
    if (stream->samples) return gst_nut_samples_unpack(stream->samples, payload);
    if (gst_nut_is_sparse(stream)) return to_valid_text(payload);
    if (!stream->pictures) return payload;
    const nut_info_field_tt *palette = find_side_data(side, "Palette");
    if (palette && strlen(palette->type) > 1)
        memcpy(stream->pictures->palette, palette->data, MIN((gsize)palette->val, sizeof stream->pictures->palette));
    return gst_nut_pictures_unpack(stream->pictures, payload);
}

static void end_frame(GstNutDemux *demux, GstNutDemuxStream *stream) {
    GstNutDemuxFile *file = &demux->file;
    nut_side_data_tt side = {0};
    if (stream->pictures || stream->description.header.type == NUT_AUDIO_CLASS) nut_frame_side_data(file->nut, &side);
    GstBuffer *buffer = convert(stream, &side, g_steal_pointer(&file->payload));
    if (!buffer) {
        warn(demux, "A raw frame is too short for its stream, and is left out.",
             "Its size does not fit the stream's header.");
        stream->follows_loss = TRUE;
        return;
    }
    if (!stream->has_frame) stream->first_pts = file->packet.pts;
    stream->has_frame = TRUE;
    stream->has_dts |= file->details.dts >= 0;
    set_times(file, stream, buffer);
    if (stream->description.header.type == NUT_AUDIO_CLASS && !stream->samples) trim(file, stream, &side, buffer);
    if (!is_keyframe(file, stream)) {
        GST_BUFFER_FLAG_SET(buffer, GST_BUFFER_FLAG_DELTA_UNIT);
    } else if (!stream->has_keyframe || GST_BUFFER_PTS(buffer) < stream->first_key) {
        stream->has_keyframe = TRUE;
        stream->first_key = GST_BUFFER_PTS(buffer);
    }
    if (stream->follows_loss) GST_BUFFER_FLAG_SET(buffer, GST_BUFFER_FLAG_DISCONT);
    stream->follows_loss = FALSE;
    if (GST_BUFFER_DURATION_IS_VALID(buffer))
        file->reach = MAX(file->reach, GST_BUFFER_PTS(buffer) + GST_BUFFER_DURATION(buffer));
    enqueue(demux, stream, buffer);
}

GstFlowReturn gst_nut_demux_read_frame(GstNutDemux *demux) {
    GstNutDemuxFile *file = &demux->file;
    if (!file->payload) {
        const GstFlowReturn flow = begin_frame(demux);
        if (!file->payload) return flow;
    }
    GstNutDemuxStream *stream = &file->streams[file->packet.stream];
    GstMapInfo map;
    gst_buffer_map(file->payload, &map, GST_MAP_WRITE);
    const int error = nut_read_frame(file->nut, &file->missing, map.data + map.size - file->missing);
    if (!error && !stream->has_frame) {
        gst_nut_demux_learn_from_first_frame(stream, map.data, map.size);
        set_dts(file, stream);
    }
    gst_buffer_unmap(file->payload, &map);
    if (error) return take_error(demux, error);
    end_frame(demux, stream);
    return GST_FLOW_OK;
}
