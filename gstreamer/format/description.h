/* Between a NUT stream and caps, in both directions. */
#pragma once

#include "format/table.h"

/* A stream as the library knows it. */
typedef struct {
    const GstNutFormat *format;
    nut_stream_header_tt header;
    nut_stream_details_tt details;
    /* In a description from caps, these hold the bytes that `header` points to. */
    guint8 tag[4];
    GByteArray *global_header;
} GstNutDescription;

/* NULL if the stream's header is of no use to a decoder. */
GstCaps *gst_nut_description_to_caps(const GstNutDescription *stream);

/* Returns NULL, or what NUT needs and the caps lack. Clear the description in either case. */
const char *gst_nut_description_from_caps(GstNutDescription *stream, const GstCaps *caps);
void gst_nut_description_clear(GstNutDescription *stream);

/* NULL if a stream that began with `first` can go on with `later`, and otherwise what has changed. */
const char *gst_nut_caps_conflict(const GstCaps *first, const GstCaps *later);

/* The parts of the above, in video.c, audio.c and headers.c. */
gboolean gst_nut_video_to_caps(const GstNutDescription *stream, GstCaps *caps);
const char *gst_nut_video_from_caps(GstNutDescription *stream, const GstCaps *caps);
gboolean gst_nut_audio_to_caps(const GstNutDescription *stream, GstCaps *caps);
const char *gst_nut_audio_from_caps(GstNutDescription *stream, const GstCaps *caps);
gboolean gst_nut_global_header_to_caps(const GstNutDescription *stream, GstCaps *caps);
gboolean gst_nut_global_header_from_caps(GstNutDescription *stream, const GstCaps *caps);

/* Buffer `number` of the caps' `streamheader`, without a new reference; or NULL. */
GstBuffer *gst_nut_stream_header(const GstCaps *caps, guint number);
/* The same for the global header of a byte stream. */
GstBuffer *gst_nut_parameter_sets(const GstCaps *caps);
/* Takes the buffer. */
void gst_nut_add_stream_header(GstCaps *caps, GstBuffer *buffer);

/* The samples at the start of the stream that its global header says to drop. */
guint gst_nut_priming_samples(const GstNutDescription *stream);
