/* How long a subtitle lasts. NUT ends one by a later frame, while a buffer must bring its duration.
 *
 * So a subtitle waits at the head of the queue while the frames after it are read. If it cannot wait for its end, it
 * lingers: it is sent with the time that is known, and again in short pieces until the end comes. */
#include "demux/demux.h"

/* FFmpeg states no ends, and a line should not stay through a long silence. */
#define LONGEST_UNENDED (10 * GST_SECOND)
#define FURTHEST_LOOK (30 * GST_SECOND)
#define PIECE (GST_SECOND / 2)
/* The other streams stand still during the wait, which matters where input comes no faster than it is played. */
#define LONGEST_WAIT_MICROSECONDS (G_USEC_PER_SEC / 10)

static gboolean is_unended(const GstNutDemuxFrame *frame) {
    return gst_nut_is_sparse(frame->stream) && frame->buffer && !GST_BUFFER_DURATION_IS_VALID(frame->buffer);
}

static GstClockTime limit(const GstNutDemuxStream *stream, GstClockTime duration) {
    return stream->states_ends ? duration : MIN(duration, LONGEST_UNENDED);
}

/* Lines with the same start are shown together. */
void gst_nut_demux_end_subtitles(GstNutDemux *demux, GstNutDemuxStream *stream, GstClockTime time, gboolean is_stated) {
    stream->states_ends |= is_stated;
    if (!is_stated && time == stream->latest_subtitle) return;
    stream->latest_subtitle = time;
    for (guint i = gst_queue_array_get_length(demux->queue); i-- > 0;) {
        const GstNutDemuxFrame *frame = gst_queue_array_peek_nth_struct(demux->queue, i);
        if (frame->stream != stream) continue;
        if (!is_unended(frame)) return;
        GST_BUFFER_DURATION(frame->buffer) =
            limit(stream, MAX(time, GST_BUFFER_PTS(frame->buffer)) - GST_BUFFER_PTS(frame->buffer));
    }
}

static gboolean can_wait(GstNutDemux *demux, GstClockTime known) {
    GstNutDemuxFile *file = &demux->file;
    if (known >= FURTHEST_LOOK || gst_nut_demux_queue_is_full(demux)) return FALSE;
    if (demux->mode == GST_PAD_MODE_PULL) return TRUE;
    const gint64 now = g_get_monotonic_time();
    if (!file->waiting_since) file->waiting_since = now;
    return now - file->waiting_since < LONGEST_WAIT_MICROSECONDS;
}

gboolean gst_nut_demux_settle_duration(GstNutDemux *demux, GstNutDemuxFrame *head) {
    GstNutDemuxFile *file = &demux->file;
    if (is_unended(head)) {
        const GstClockTime pts = GST_BUFFER_PTS(head->buffer), known = MAX(file->clock, pts) - pts;
        if (!file->is_read && can_wait(demux, known)) return FALSE;
        head->lingers = !file->is_read && limit(head->stream, known) == known;
        if (file->is_read)
            GST_BUFFER_DURATION(head->buffer) =
                file->reach > pts ? limit(head->stream, file->reach - pts) : LONGEST_UNENDED;
        else
            GST_BUFFER_DURATION(head->buffer) = MAX(limit(head->stream, known), PIECE);
    }
    file->waiting_since = 0;
    return TRUE;
}

void gst_nut_demux_note_subtitle(GstNutDemuxStream *stream, const GstNutDemuxFrame *frame) {
    if (!frame->buffer || GST_BUFFER_PTS(frame->buffer) != stream->lingering_since)
        g_queue_clear_full(&stream->lingering, (GDestroyNotify)gst_buffer_unref);
    if (!frame->lingers) return;
    stream->lingering_since = GST_BUFFER_PTS(frame->buffer);
    stream->latest_end = stream->lingering_since + GST_BUFFER_DURATION(frame->buffer);
    g_queue_push_tail(&stream->lingering, gst_buffer_copy(frame->buffer));
}

/* assrender would show a line that began before the segment for its whole duration from there. */
gboolean gst_nut_demux_clip_subtitle(const GstNutDemuxFile *file, GstBuffer *line) {
    const GstClockTime start = file->origin + file->segment.start;
    const GstClockTime end = GST_BUFFER_PTS(line) + GST_BUFFER_DURATION(line);
    if (GST_BUFFER_PTS(line) >= start) return TRUE;
    GST_BUFFER_PTS(line) = GST_BUFFER_DTS(line) = start;
    GST_BUFFER_DURATION(line) = MAX(end, start) - start;
    return end > start;
}

void gst_nut_demux_prolong_subtitles(GstNutDemux *demux, GstNutDemuxStream *stream, GstClockTime now) {
    const GstClockTime from = stream->latest_end;
    if (g_queue_is_empty(&stream->lingering) || now + GST_NUT_GAP_STEP * 2 < from) return;
    if (limit(stream, from - stream->lingering_since + PIECE) < from - stream->lingering_since + PIECE)
        g_queue_clear_full(&stream->lingering, (GDestroyNotify)gst_buffer_unref);
    for (guint i = 0; i < g_queue_get_length(&stream->lingering); i++) {
        GstBuffer *piece = gst_buffer_copy(g_queue_peek_nth(&stream->lingering, i));
        GST_BUFFER_PTS(piece) = GST_BUFFER_DTS(piece) = from;
        GST_BUFFER_DURATION(piece) = MAX(now, from + PIECE) - from;
        gst_nut_demux_send_buffer(demux, stream, piece);
    }
}
