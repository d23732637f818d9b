/* Seeks. The event only changes the segment. The library's seek is a stage of the loop, since it may need input. */
#include "demux/demux.h"

/* Compressed sound needs the frames before a place to decode that place exactly. */
#define LEAD_IN (GST_SECOND / 4)
/* How far a picture is taken to be stored ahead of its time. */
#define LONGEST_DELAY (2 * GST_SECOND)
/* Of sound that is played backward without pictures. */
#define STRETCH (GST_SECOND / 2)

typedef struct {
    gdouble rate;
    GstFormat format;
    GstSeekFlags flags;
    GstSeekType start_type, stop_type;
    gint64 start, stop;
    guint32 seqnum;
} Request;

static gboolean apply(const Request *seek, GstSegment *segment) {
    if (seek->rate < 0 && !GST_CLOCK_TIME_IS_VALID(segment->stop) && seek->stop_type == GST_SEEK_TYPE_NONE)
        segment->stop = segment->position;
    const gboolean from_end = seek->rate < 0 && seek->stop_type == GST_SEEK_TYPE_SET && seek->stop < 0;
    /* Beyond this, times in the file would overflow. */
    const gint64 furthest = G_MAXINT64 / 4;
    return gst_segment_do_seek(segment, seek->rate, seek->format, seek->flags, seek->start_type,
                               MIN(seek->start, furthest), seek->stop_type,
                               from_end ? (gint64)segment->duration : MIN(seek->stop, furthest), NULL) &&
           (seek->rate > 0 || GST_CLOCK_TIME_IS_VALID(segment->stop));
}

static GstEvent *numbered(GstEvent *event, const Request *seek) {
    gst_event_set_seqnum(event, seek->seqnum);
    return event;
}

/* In pull mode a flush also goes upstream, where a read may be waiting for the network. */
static void flush(GstNutDemux *demux, GstEvent *event) {
    if (GST_PAD_MODE(demux->sink) == GST_PAD_MODE_PULL) gst_pad_push_event(demux->sink, gst_event_ref(event));
    gst_nut_demux_push_event(demux, event);
}

static void plan(GstNutDemux *demux, const Request *seek) {
    GstNutDemuxFile *file = &demux->file;
    GstSegment segment = file->segment;
    if (!apply(seek, &segment)) segment = file->segment;
    GST_OBJECT_LOCK(demux);
    file->segment = segment;
    file->seqnum = seek->seqnum;
    GST_OBJECT_UNLOCK(demux);

    gst_nut_demux_drop_frames(demux);
    /* A flush may have taken the headers out of a queue before the decoder had them. */
    EACH_STREAM(stream, file) stream->needs_headers |= stream->description.format->header == HEADER_XIPH;
    file->needs_segment = TRUE;
    file->seek_flags = seek->flags;
    file->seek_target = file->origin + segment.position;
    file->stretch_end = G_MAXUINT64;
    file->key_before = GST_CLOCK_TIME_NONE;
    const gboolean snaps = (seek->flags & GST_SEEK_FLAG_KEY_UNIT) && seek->start_type != GST_SEEK_TYPE_NONE;
    file->seek_stage = segment.rate < 0 ? SEEK_PREVIOUS_STRETCH : snaps ? SEEK_KEY_BEFORE : SEEK_ALL_STREAMS;
}

static gboolean change_rate_at_once(GstNutDemux *demux, const Request *seek, const GstSegment *segment) {
    if ((seek->rate < 0) != (segment->rate < 0) || seek->start_type != GST_SEEK_TYPE_NONE ||
        seek->stop_type != GST_SEEK_TYPE_NONE || (seek->flags & GST_SEEK_FLAG_FLUSH))
        return FALSE;
    GstEvent *event = gst_event_new_instant_rate_change(seek->rate / segment->rate, (GstSegmentFlags)seek->flags);
    gst_nut_demux_push_event(demux, numbered(event, seek));
    return TRUE;
}

static gboolean carry_out(GstNutDemux *demux, const Request *seek) {
    GST_OBJECT_LOCK(demux);
    GstSegment trial = demux->file.segment;
    const gboolean is_seekable = demux->file.is_seekable, is_repeated = demux->file.seqnum == seek->seqnum;
    GST_OBJECT_UNLOCK(demux);
    if (trial.format != GST_FORMAT_TIME || seek->format != GST_FORMAT_TIME) return FALSE;
    /* Every sink of a pipeline sends the same event. */
    if (is_repeated) return TRUE;
    if (seek->flags & GST_SEEK_FLAG_INSTANT_RATE_CHANGE) return change_rate_at_once(demux, seek, &trial);
    if (!is_seekable || !apply(seek, &trial)) return FALSE;

    const gboolean flushes = seek->flags & GST_SEEK_FLAG_FLUSH;
    g_atomic_int_set(&demux->is_interrupted, TRUE);
    if (flushes) flush(demux, numbered(gst_event_new_flush_start(), seek));
    GST_PAD_STREAM_LOCK(demux->sink);
    g_atomic_int_set(&demux->is_interrupted, FALSE);
    if (flushes) flush(demux, numbered(gst_event_new_flush_stop(TRUE), seek));
    const GstPadMode mode = demux->mode;
    if (mode != GST_PAD_MODE_NONE) plan(demux, seek);
    if (mode != GST_PAD_MODE_NONE && (seek->flags & GST_SEEK_FLAG_SEGMENT)) {
        GstMessage *message =
            gst_message_new_segment_start(GST_OBJECT(demux), GST_FORMAT_TIME, demux->file.segment.position);
        gst_message_set_seqnum(message, seek->seqnum);
        gst_element_post_message(GST_ELEMENT(demux), message);
    }
    if (mode == GST_PAD_MODE_PULL) gst_nut_demux_resume_pull(demux);
    if (mode == GST_PAD_MODE_PUSH) gst_nut_demux_resume_push(demux);
    GST_PAD_STREAM_UNLOCK(demux->sink);
    return mode != GST_PAD_MODE_NONE;
}

gboolean gst_nut_demux_seek(GstNutDemux *demux, GstEvent *event) {
    Request seek = {.seqnum = gst_event_get_seqnum(event)};
    gst_event_parse_seek(event, &seek.rate, &seek.format, &seek.flags, &seek.start_type, &seek.start, &seek.stop_type,
                         &seek.stop);
    gst_event_unref(event);
    g_rec_mutex_lock(&demux->seek_lock);
    const gboolean is_done = carry_out(demux, &seek);
    g_rec_mutex_unlock(&demux->seek_lock);
    return is_done;
}

static GstClockTime earlier(GstClockTime time, GstClockTime by) {
    return MAX(time, by) - by;
}

/* Clock times are rounded down, so a keyframe at `time` may lie up to a nanosecond after it. */
static int seek_streams(GstNutDemuxFile *file, const int *streams, GstClockTime time, gboolean forward) {
    return nut_seek(file->nut, (double)(time + !forward) / GST_SECOND,
                    NUT_SEEK_AUDIO_VIDEO | (forward ? NUT_SEEK_FORWARD : 0), streams);
}

/* Goes to a keyframe of the leading stream. `*key` is its time, or none if that stream has no keyframe there. */
static int seek_keyframe(GstNutDemuxFile *file, GstClockTime time, gboolean forward, GstClockTime *key) {
    const int streams[] = {file->lead->number, -1};
    int error = seek_streams(file, streams, time, forward), stream;
    nut_time_tt landing;
    *key = GST_CLOCK_TIME_NONE;
    if (!error && !(error = nut_seek_landing(file->nut, &stream, &landing)) && stream == file->lead->number)
        *key = gst_nut_clock_time(landing.ticks, landing.time_base);
    return error == NUT_ERR_EOF ? 0 : error;
}

static void start_segment_at(GstNutDemux *demux, GstClockTime key) {
    GstNutDemuxFile *file = &demux->file;
    GstSegment *segment = &file->segment;
    file->seek_stage = SEEK_ALL_STREAMS;
    if (!GST_CLOCK_TIME_IS_VALID(key) || MAX(key, file->origin) - file->origin > segment->stop) return;
    file->seek_target = MAX(key, file->origin);
    GST_OBJECT_LOCK(demux);
    segment->start = segment->time = segment->position = file->seek_target - file->origin;
    GST_OBJECT_UNLOCK(demux);
}

static int snap(GstNutDemux *demux) {
    GstNutDemuxFile *file = &demux->file;
    const gboolean is_after = file->seek_stage == SEEK_KEY_AFTER;
    GstClockTime key;
    const int error = seek_keyframe(file, file->seek_target, is_after, &key);
    if (error) return error;
    if (!is_after && key > file->seek_target) key = GST_CLOCK_TIME_NONE;
    if (!is_after && (file->seek_flags & GST_SEEK_FLAG_SNAP_AFTER)) {
        file->key_before = key;
        file->seek_stage = SEEK_KEY_AFTER;
        return 0;
    }
    const GstClockTime before = file->key_before, target = file->seek_target;
    const gboolean is_nearer = (file->seek_flags & GST_SEEK_FLAG_SNAP_BEFORE) && GST_CLOCK_TIME_IS_VALID(before) &&
                               ABS(GST_CLOCK_DIFF(before, target)) <= ABS(GST_CLOCK_DIFF(target, key));
    start_segment_at(demux, !GST_CLOCK_TIME_IS_VALID(key) || is_nearer ? before : key);
    return 0;
}

static void await_keyframes(GstNutDemuxFile *file) {
    /* A stream that marks no keyframes would never play again. */
    EACH_STREAM(stream, file) stream->needs_keyframe = stream->has_keyframe;
    file->seek_stage = SEEK_DONE;
}

/* A stream with B-frames whose first keyframe is shown after the target. The library's seek would take no account of
 * it, yet that keyframe may lie in the file before the other streams' frames of the target's time. */
static const GstNutDemuxStream *stream_about_to_begin(const GstNutDemuxFile *file, GstClockTime target) {
    EACH_STREAM(stream, file) {
        if (stream->description.header.decode_delay && (!stream->has_keyframe || stream->first_key > target))
            return stream;
    }
    return NULL;
}

static int seek_all_streams(GstNutDemuxFile *file) {
    g_autofree int *streams = g_new(int, file->stream_count + 1);
    guint count = 0;
    gboolean has_coded_sound = FALSE;
    EACH_STREAM(stream, file) {
        streams[count++] = stream->number;
        has_coded_sound |= stream->description.header.type == NUT_AUDIO_CLASS && !stream->samples;
    }
    /* With pictures, a lead-in may cost the decoding of a whole group, so it takes a seek that asks to be accurate. */
    const gboolean is_exact =
        (file->seek_flags & (GST_SEEK_FLAG_ACCURATE | GST_SEEK_FLAG_KEY_UNIT)) == GST_SEEK_FLAG_ACCURATE;
    GstClockTime target = earlier(file->seek_target, has_coded_sound && is_exact ? LEAD_IN : 0);
    const GstNutDemuxStream *beginning = stream_about_to_begin(file, target);
    if (beginning) target = earlier(target, LONGEST_DELAY);
    /* A seek on that stream alone finds no keyframe, and so goes to the file's first frame. */
    if (beginning && target <= file->origin) {
        streams[0] = beginning->number;
        count = 1;
    }
    streams[count] = -1;
    const int error = seek_streams(file, streams, target, FALSE);
    if (!error) await_keyframes(file);
    return error;
}

/* `seek_target` is where the stretch that was played last began, and afterwards where this one does. */
static int seek_previous_stretch(GstNutDemuxFile *file) {
    const GstClockTime step = file->lead->description.header.type == NUT_VIDEO_CLASS ? 2 : STRETCH;
    const GstClockTime target = earlier(file->seek_target, step);
    GstClockTime key;
    const int error = seek_keyframe(file, target, FALSE, &key);
    if (error) return error;
    file->seek_target = key <= target + 1 ? key : 0;
    file->stretch_start = G_MAXUINT64;
    await_keyframes(file);
    return 0;
}

GstFlowReturn gst_nut_demux_go_on_seeking(GstNutDemux *demux) {
    GstNutDemuxFile *file = &demux->file;
    const int error = file->seek_stage == SEEK_ALL_STREAMS        ? seek_all_streams(file)
                      : file->seek_stage == SEEK_PREVIOUS_STRETCH ? seek_previous_stretch(file)
                                                                  : snap(demux);
    return gst_nut_demux_flow_of(demux, error);
}

GstFlowReturn gst_nut_demux_end_stretch(GstNutDemux *demux) {
    GstNutDemuxFile *file = &demux->file;
    EACH_STREAM(stream, file) {
        GstBuffer *buffer = g_queue_pop_head(&stream->reversed);
        if (!buffer) continue;
        stream->is_discont = TRUE;
        return gst_nut_demux_send_buffer(demux, stream, buffer);
    }
    if (file->seek_target <= file->origin + file->segment.start) return GST_FLOW_EOS;
    gst_nut_demux_drop_frames(demux);
    file->stretch_end = MIN(file->stretch_end, file->stretch_start);
    file->seek_stage = SEEK_PREVIOUS_STRETCH;
    return GST_FLOW_OK;
}
