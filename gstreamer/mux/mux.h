/* nutmux. element.c is its face to GStreamer, interleave.c chooses the next frame, pad.c turns a pad's buffers into
 * frames, and file.c drives the library. */
#pragma once

#include <gst/base/gstaggregator.h>

#include "format/audio.h"
#include "format/pictures.h"
#include "format/reordering.h"

G_DECLARE_FINAL_TYPE(GstNutMuxPad, gst_nut_mux_pad, GST, NUT_MUX_PAD, GstAggregatorPad)
G_DECLARE_FINAL_TYPE(GstNutMux, gst_nut_mux, GST, NUT_MUX, GstAggregator)

/* All but `stream_class` belongs to the aggregator's thread. */
struct _GstNutMuxPad {
    GstAggregatorPad parent;
    int stream_class;
    /* The latest caps, which stay those of the file's header once that is written. */
    GstCaps *caps;
    GstTagList *tags;
    gboolean is_default;

    /* The rest is set while the pad has a stream in a file. */
    int stream;
    GstNutDescription description;
    GstNutPictures pictures;
    GstNutSamples samples;
    gboolean has_markup;
    /* What later caps have changed, or NULL. */
    const char *conflict;
    GstNutReordering reordering;
    gint64 last_key_pts;
    /* When a buffer that has no timestamp is taken to start. */
    GstClockTimeDiff expected_time;
    /* When the subtitles on screen end, in ticks, or -1. */
    gint64 subtitle_end;
    /* A live source has let its deadline pass, and is not waited for until it delivers again. */
    gboolean is_stalled;
    gboolean has_warned;
};

struct _GstNutMux {
    GstAggregator parent;
    /* The properties, under the object's lock. */
    int profile;
    gboolean realtime;

    GstTagList *upstream_tags;
    GstToc *upstream_toc;

    /* The running time since which a live source has been overdue, or none. */
    GstClockTime waiting_since;

    /* The rest describes the file, and is set once its headers are written. */
    nut_context_tt *nut;
    GPtrArray *pads;
    gboolean file_is_realtime, is_finished, has_deep_queues;
    /* Added to every running time, since NUT has no negative pts. */
    GstClockTime shift;
    /* No later frame of any stream may have a pts before this. */
    gint64 highest_dts;
    int highest_dts_ticks_a_second;
    /* Bytes on their way out, and the frame whose memory they may share. */
    GstBuffer *output, *payload;
    GstMapInfo payload_map;
    guint64 offset;
    GstFlowReturn flow;
};

/* What a pad would write next. */
typedef struct {
    GstNutMuxPad *pad;
    /* The pad's first buffer, or NULL. It has to wait if the end of a subtitle comes before it. */
    GstBuffer *buffer;
    gboolean ends_subtitle;
    /* In ticks. It may be negative. */
    gint64 pts;
    /* No later frame of the pad has a pts before this time. */
    GstClockTimeDiff earliest;
} GstNutMuxFrame;

/* pad.c */
const char *gst_nut_mux_pad_open(GstNutMuxPad *pad, int stream);
void gst_nut_mux_pad_close(GstNutMuxPad *pad);
/* The pad's first buffer that is a frame or a gap, or NULL. */
GstBuffer *gst_nut_mux_pad_peek(GstNutMuxPad *pad);
gboolean gst_nut_mux_pad_has_ended(GstNutMuxPad *pad);
gboolean gst_nut_mux_is_gap(GstBuffer *buffer);
/* The running time of the buffer's first sample, trimmed or not. */
GstClockTimeDiff gst_nut_mux_pad_running_time(const GstNutMuxPad *pad, GstBuffer *buffer);
gboolean gst_nut_mux_pad_next_frame(GstNutMuxPad *pad, GstClockTime shift, GstNutMuxFrame *frame);
/* Takes the frame from its pad, and writes it. */
GstFlowReturn gst_nut_mux_pad_write(GstNutMux *mux, const GstNutMuxFrame *frame);

/* interleave.c */
GstFlowReturn gst_nut_mux_aggregate(GstAggregator *aggregator, gboolean timeout);
GstClockTime gst_nut_mux_deadline(GstAggregator *aggregator);
void gst_nut_mux_restore_queues(GstNutMux *mux);

/* file.c */
GstFlowReturn gst_nut_mux_start_file(GstNutMux *mux, GPtrArray *pads);
GstFlowReturn gst_nut_mux_write_frame(GstNutMux *mux, nut_packet_tt packet, GstBuffer *payload,
                                      const nut_side_data_tt *side);
void gst_nut_mux_send_tags(GstNutMux *mux);
GstFlowReturn gst_nut_mux_finish_file(GstNutMux *mux);
void gst_nut_mux_close_file(GstNutMux *mux);
