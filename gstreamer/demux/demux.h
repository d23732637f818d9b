/* nutdemux. Both scheduling modes drive one resumable loop, gst_nut_demux_run, which holds the sink pad's stream lock.
 *
 *   element.c    states, queries and events from downstream
 *   pull.c       input from a file, in a task of the element's own
 *   push.c       input from a pipe or the network, and jumps within it
 *   run.c        the loop, and how it ends
 *   streams.c    the headers, and a pad for each stream
 *   read.c       frames from the library into a queue of buffers
 *   send.c       buffers and gaps from that queue downstream
 *   subtitles.c  how long a subtitle lasts
 *   seek.c       seeks, and playing backward
 */
#pragma once

#include <gst/base/base.h>

#include "format/audio.h"
#include "format/pictures.h"
#include "format/reordering.h"

G_DECLARE_FINAL_TYPE(GstNutDemux, gst_nut_demux, GST, NUT_DEMUX, GstElement)

/* Pushed input lacks bytes. */
#define GST_NUT_FLOW_NEED_INPUT GST_FLOW_CUSTOM_SUCCESS

/* How often silent streams are looked after. */
#define GST_NUT_GAP_STEP (100 * GST_MSECOND)

/* Times are the file's own unless they are said to be stream times, which count from the file's first frame. */
typedef struct {
    int number;
    /* Its `format` is NULL if the stream is not played. */
    GstNutDescription description;
    GstCaps *caps;
    GstPad *pad;
    GstTagList *tags;
    GstNutPictures *pictures;
    GstNutSamples *samples;

    gboolean has_frame, has_dts, has_keyframe;
    /* The pts of its first frame, in ticks, and the samples that are still to be trimmed. */
    guint64 first_pts, samples_to_skip;
    GstClockTime first_key;
    /* Set if the file understates the decode delay, so that the library's dts is of no use. */
    GstNutReordering *reordering;
    /* Frames read since the latest seek, while they have no dts. */
    guint undated;
    GstClockTime first_undated_pts;
    gboolean needs_keyframe, is_past_stop, follows_loss;

    gboolean is_discont, needs_headers, needs_parameter_sets, is_in_gap;
    /* It has sent a buffer: ever, and in this segment. */
    gboolean has_begun, has_sent;
    /* How far downstream has been told of the stream, by buffers or gaps, and where its latest subtitle ends. */
    GstClockTime position, latest_end;
    /* Subtitles that were sent before their end was read, and when they began. */
    GQueue lingering;
    GstClockTime lingering_since, latest_subtitle;
    gboolean states_ends;
    /* Raw frames of a stretch that is played backward, last first. */
    GQueue reversed;
} GstNutDemuxStream;

typedef struct {
    GstNutDemuxStream *stream;
    /* NULL for the end of a subtitle. */
    GstBuffer *buffer;
    /* The highest dts up to this frame. In a valid file no later frame has a pts before it. */
    GstClockTime clock;
    /* The memory that it takes. */
    gsize cost;
    gboolean lingers;
} GstNutDemuxFrame;

typedef enum { SEEK_DONE, SEEK_KEY_BEFORE, SEEK_KEY_AFTER, SEEK_ALL_STREAMS, SEEK_PREVIOUS_STRETCH } GstNutSeekStage;

/* All that is forgotten when the element stops. */
typedef struct {
    nut_context_tt *nut;
    nut_info_packet_tt *info;
    GstNutDemuxStream *streams;
    guint stream_count;
    /* The stream whose keyframes a seek snaps to. */
    GstNutDemuxStream *lead;
    gboolean needs_end, cannot_seek, has_pads, omits_dts;
    GstClockTime origin, end;
    GstTagList *tags;
    gboolean has_new_tags, needs_toc;

    /* The frame whose payload is arriving. */
    nut_packet_tt packet;
    nut_frame_details_tt details;
    GstClockTime dts;
    GstBuffer *payload;
    int missing;
    /* The damaged regions that have been warned of. */
    guint64 known_damage;
    guint warnings;
    /* Of the frames read since the latest seek: the highest dts, and the highest end. */
    GstClockTime clock, reach;
    /* No more frames are to be read until a seek; and downstream has been told so. */
    gboolean is_read, is_finished;
    guint64 queued_bytes, sent_bytes;
    /* When the subtitle at the head of the queue began to wait, by the monotonic clock, or 0. */
    gint64 waiting_since;
    GstClockTime next_gap_check, first_gap_delay;

    /* In stream time. Under the object's lock where it is written, and where another thread reads it. */
    GstSegment segment;
    gboolean is_seekable, needs_segment;
    guint32 seqnum;
    GstNutSeekStage seek_stage;
    GstSeekFlags seek_flags;
    GstClockTime seek_target, key_before;
    /* Backward, the file is played in stretches, each from a keyframe to the byte at which the one before it began. */
    guint64 stretch_start, stretch_end;

    /* The offset of the next byte that is pulled or pushed, and the length of input that can seek, or 0. */
    guint64 offset, length;
    GstFlowReturn pull_flow;
    /* An HTTP server has not said that it serves ranges, so only a seek may ask for one. */
    gboolean avoids_jumps;
    /* Bytes are dropped until upstream has flushed for the latest jump. */
    gboolean awaits_jump;
} GstNutDemuxFile;

struct _GstNutDemux {
    GstElement parent;
    GstPad *sink;
    GstFlowCombiner *flows;
    GstQueueArray *queue;
    /* The sink pad's mode, under its stream lock. */
    GstPadMode mode;
    /* Held for the whole of a seek event. */
    GRecMutex seek_lock;
    /* Atomic. A seek wants the stream lock. */
    gint is_interrupted;
    /* Held while upstream is asked to jump. The fields after it are under the object's lock. */
    GMutex jump_lock;
    gboolean wants_jump;
    guint64 jump_offset;
    GThread *jumping_thread;
    GstNutDemuxFile file;
};

#define EACH_STREAM(stream, file) \
    for (GstNutDemuxStream *stream = (file)->streams; stream && stream < (file)->streams + (file)->stream_count; \
         stream++) \
        if (stream->description.format)

static inline gboolean gst_nut_is_sparse(const GstNutDemuxStream *stream) {
    return stream->description.header.type == NUT_SUBTITLE_CLASS;
}

/* element.c */
gboolean gst_nut_demux_src_query(GstPad *pad, GstObject *parent, GstQuery *query);
gboolean gst_nut_demux_src_event(GstPad *pad, GstObject *parent, GstEvent *event);
/* Takes the event, and pushes it on every source pad. */
void gst_nut_demux_push_event(GstNutDemux *demux, GstEvent *event);

/* pull.c */
gboolean gst_nut_demux_activate_pull(GstNutDemux *demux, gboolean active);
nut_context_tt *gst_nut_demux_open_pulled(GstNutDemux *demux, nut_demuxer_opts_tt *opts);
void gst_nut_demux_resume_pull(GstNutDemux *demux);

/* push.c */
gboolean gst_nut_demux_activate_push(GstNutDemux *demux, gboolean active);
nut_context_tt *gst_nut_demux_open_pushed(GstNutDemux *demux, nut_demuxer_opts_tt *opts);
void gst_nut_demux_resume_push(GstNutDemux *demux);
GstFlowReturn gst_nut_demux_chain(GstPad *pad, GstObject *parent, GstBuffer *buffer);
gboolean gst_nut_demux_sink_event(GstPad *pad, GstObject *parent, GstEvent *event);

/* run.c */
gboolean gst_nut_demux_open(GstNutDemux *demux);
/* Goes on until it has a result other than GST_FLOW_OK. */
GstFlowReturn gst_nut_demux_run(GstNutDemux *demux);
/* Tells downstream and the application why the loop has ended. */
void gst_nut_demux_finish(GstNutDemux *demux, GstFlowReturn flow);
/* The flow for a code from the library. It posts the error, if it is one. */
GstFlowReturn gst_nut_demux_flow_of(GstNutDemux *demux, int code);
/* Drops the frames in hand, since reading goes on elsewhere. */
void gst_nut_demux_drop_frames(GstNutDemux *demux);
void gst_nut_demux_close(GstNutDemux *demux);

/* streams.c */
GstFlowReturn gst_nut_demux_read_headers(GstNutDemux *demux);
void gst_nut_demux_learn_from_first_frame(GstNutDemuxStream *stream, const guint8 *payload, gsize len);
gboolean gst_nut_demux_knows_origin(GstNutDemux *demux);
GstFlowReturn gst_nut_demux_add_pads(GstNutDemux *demux);
void gst_nut_demux_remove_streams(GstNutDemux *demux);
void gst_nut_demux_take_info(void *demux, nut_info_packet_tt *packet);

/* read.c */
GstFlowReturn gst_nut_demux_read_frame(GstNutDemux *demux);
gboolean gst_nut_demux_queue_is_full(const GstNutDemux *demux);

/* send.c */
GstFlowReturn gst_nut_demux_send_pending_events(GstNutDemux *demux);
GstFlowReturn gst_nut_demux_send_frame(GstNutDemux *demux);
/* Sends a gap in each stream that had nothing in the segment, since a sink does not preroll on segment-done. */
void gst_nut_demux_fill_empty_streams(GstNutDemux *demux, GstClockTime stop);
/* Takes the buffer. */
GstFlowReturn gst_nut_demux_send_buffer(GstNutDemux *demux, GstNutDemuxStream *stream, GstBuffer *buffer);

/* subtitles.c */
void gst_nut_demux_end_subtitles(GstNutDemux *demux, GstNutDemuxStream *stream, GstClockTime time, gboolean is_stated);
/* Whether the frame at the head of the queue can be sent. */
gboolean gst_nut_demux_settle_duration(GstNutDemux *demux, GstNutDemuxFrame *head);
void gst_nut_demux_note_subtitle(GstNutDemuxStream *stream, const GstNutDemuxFrame *frame);
/* Returns whether any of the line lies in the segment. */
gboolean gst_nut_demux_clip_subtitle(const GstNutDemuxFile *file, GstBuffer *line);
void gst_nut_demux_prolong_subtitles(GstNutDemux *demux, GstNutDemuxStream *stream, GstClockTime now);

/* seek.c */
gboolean gst_nut_demux_seek(GstNutDemux *demux, GstEvent *event);
GstFlowReturn gst_nut_demux_go_on_seeking(GstNutDemux *demux);
GstFlowReturn gst_nut_demux_end_stretch(GstNutDemux *demux);
