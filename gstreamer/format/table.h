/* The codecs and raw formats that both NUT and GStreamer have. */
#pragma once

#include "plugin.h"

/* Where caps carry a codec's global header. */
typedef enum {
    HEADER_NONE,
    HEADER_CODEC_DATA,
    /* The same, for a codec that cannot do without. */
    HEADER_CODEC_DATA_NEEDED,
    /* Those of H.264 and HEVC with start codes. */
    HEADER_PARAMETER_SETS,
    /* The rest are in `streamheader`, and encoders also send them as their first buffers. */
    HEADER_XIPH,
    HEADER_FLAC,
    HEADER_SPEEX,
    HEADER_OPUS,
} GstNutHeaderForm;

typedef enum {
    FORMAT_RAW = 1 << 0,
    /* Every picture is a keyframe. */
    FORMAT_INTRA = 1 << 1,
    /* FFmpeg stores a cover as one picture of this codec. */
    FORMAT_STILL = 1 << 2,
    /* The decoder needs the block size and the bit rate. */
    FORMAT_BLOCKS = 1 << 3,
    /* The pixel format tells FFmpeg that the range is full. */
    FORMAT_FULL_RANGE = 1 << 4,
} GstNutFormatFlags;

typedef struct {
    int stream_class;
    /* The library's name for the pixel format, the sample format or else the codec. */
    const char *name;
    /* Of a list of values the demuxer gives the first, and the muxer takes any. */
    GstStaticCaps caps;
    GstNutHeaderForm header;
    GstNutFormatFlags flags;
    /* A nut_framing_tt, if the codec has several. */
    int framing;
    /* If set, the row is for this tag alone. */
    const char *tag;
} GstNutFormat;

/* Both give NULL if the table has no such row. */
const GstNutFormat *gst_nut_format_of_stream(const nut_stream_header_tt *header, const nut_stream_details_tt *details);
const GstNutFormat *gst_nut_format_of_caps(const GstCaps *caps);

/* The row's caps, fixed and writable. */
GstCaps *gst_nut_format_caps(const GstNutFormat *format);

/* "video_%u", "audio_%u" or "subtitle_%u". */
const char *gst_nut_template_name(int stream_class);
void gst_nut_add_stream_templates(GstElementClass *element, GstPadDirection direction, GstPadPresence presence,
                                  GType pad_type);
