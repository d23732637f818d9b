/* The one table of caps. In each direction the first row that fits is taken. */
#include "format/table.h"

#include <gst/video/video.h>

#define ROW(kind, codec, string, ...) \
    {.stream_class = kind, .name = codec, .caps = GST_STATIC_CAPS(string), __VA_ARGS__}
#define VIDEO(codec, string, ...) ROW(NUT_VIDEO_CLASS, codec, string, __VA_ARGS__)
#define AUDIO(codec, string, ...) ROW(NUT_AUDIO_CLASS, codec, string, __VA_ARGS__)
#define SUBTITLE(codec, string, ...) ROW(NUT_SUBTITLE_CLASS, codec, string, __VA_ARGS__)

#define RAW_VIDEO(name, format, more, ...) \
    VIDEO(name, "video/x-raw,format=(string)" format, .flags = FORMAT_RAW | FORMAT_INTRA | (more), __VA_ARGS__)
#define PIXELS(name, format) RAW_VIDEO(name, format, 0, )
#define DEEP_PIXELS(stem, format) PIXELS(stem "le", format "LE"), PIXELS(stem "be", format "BE")
#define BAYER(order) VIDEO("bayer_" order "8", "video/x-bayer,format=" order, .flags = FORMAT_RAW | FORMAT_INTRA)
#define PCM(name, format, layout) AUDIO(name, "audio/x-raw,format=" format ",layout=" layout, .flags = FORMAT_RAW)
#define SAMPLES(name, format) PCM(name, format, "interleaved")
#define DEEP_SAMPLES(stem, format) SAMPLES(stem "le", format "LE"), SAMPLES(stem "be", format "BE")
#define PLANAR_SAMPLES(name, format) PCM(name "_planar", format, "non-interleaved")

#define CODEC_DATA .header = HEADER_CODEC_DATA
#define ANNEX_B .header = HEADER_PARAMETER_SETS, .framing = NUT_FRAMING_ANNEX_B
#define LENGTHS .header = HEADER_CODEC_DATA_NEEDED, .framing = NUT_FRAMING_LENGTHS
#define BLOCKS .header = HEADER_CODEC_DATA, .flags = FORMAT_BLOCKS
#define PRORES(variant, ...) VIDEO("prores", "video/x-prores" variant, .flags = FORMAT_INTRA, __VA_ARGS__)

#if G_BYTE_ORDER == G_LITTLE_ENDIAN
#define NATIVE "le"
#else
#define NATIVE "be"
#endif

static GstNutFormat formats[] = {
    RAW_VIDEO("yuvj420p", "I420", FORMAT_FULL_RANGE, ),
    RAW_VIDEO("yuvj422p", "Y42B", FORMAT_FULL_RANGE, ),
    RAW_VIDEO("yuvj444p", "Y444", FORMAT_FULL_RANGE, ),
    PIXELS("yuv420p", "I420"),
    PIXELS("yuv422p", "Y42B"),
    PIXELS("yuv444p", "Y444"),
    PIXELS("yuv411p", "Y41B"),
    PIXELS("yuv410p", "YUV9"),
    RAW_VIDEO("rawvideo", "YV12", 0, .tag = "YV12"),
    RAW_VIDEO("rawvideo", "YVU9", 0, .tag = "YVU9"),
    PIXELS("nv12", "NV12"),
    PIXELS("nv21", "NV21"),
    PIXELS("yuyv422", "YUY2"),
    PIXELS("yvyu422", "YVYU"),
    PIXELS("uyvy422", "UYVY"),
    PIXELS("uyyvyy411", "IYU1"),
    PIXELS("gray", "GRAY8"),
    DEEP_PIXELS("gray16", "GRAY16_"),
    DEEP_PIXELS("yuv420p10", "I420_10"),
    DEEP_PIXELS("yuv420p12", "I420_12"),
    DEEP_PIXELS("yuv422p10", "I422_10"),
    DEEP_PIXELS("yuv422p12", "I422_12"),
    DEEP_PIXELS("yuv444p10", "Y444_10"),
    DEEP_PIXELS("yuv444p12", "Y444_12"),
    DEEP_PIXELS("yuv444p16", "Y444_16"),
    PIXELS("yuva420p", "A420"),
    DEEP_PIXELS("yuva420p10", "A420_10"),
    DEEP_PIXELS("yuva422p10", "A422_10"),
    DEEP_PIXELS("yuva444p10", "A444_10"),
    PIXELS("rgb24", "RGB"),
    PIXELS("bgr24", "BGR"),
    PIXELS("rgba", "RGBA"),
    PIXELS("bgra", "BGRA"),
    PIXELS("argb", "ARGB"),
    PIXELS("abgr", "ABGR"),
    PIXELS("rgb0", "RGBx"),
    PIXELS("bgr0", "BGRx"),
    PIXELS("0rgb", "xRGB"),
    PIXELS("0bgr", "xBGR"),
    PIXELS("rgb565" NATIVE, "RGB16"),
    PIXELS("bgr565" NATIVE, "BGR16"),
    PIXELS("rgb555" NATIVE, "RGB15"),
    PIXELS("bgr555" NATIVE, "BGR15"),
    DEEP_PIXELS("rgba64", "RGBA64_"),
    DEEP_PIXELS("bgra64", "BGRA64_"),
    RAW_VIDEO("rawvideo", "ARGB64_BE", 0, .tag = "b64a"),
    PIXELS("gbrp", "GBR"),
    DEEP_PIXELS("gbrp10", "GBR_10"),
    DEEP_PIXELS("gbrp12", "GBR_12"),
    PIXELS("gbrap", "GBRA"),
    DEEP_PIXELS("gbrap10", "GBRA_10"),
    DEEP_PIXELS("gbrap12", "GBRA_12"),
#if G_BYTE_ORDER == G_LITTLE_ENDIAN
    /* GStreamer's palette is of words in the machine's byte order. */
    PIXELS("pal8", "RGB8P"),
#endif
    RAW_VIDEO("v210", "v210", 0, .tag = "v210"),
    RAW_VIDEO("r210", "r210", 0, .tag = "r210"),
    PIXELS("vuya", "VUYA"),
    PIXELS("ayuv", "AYUV"),
    PIXELS("xv30le", "Y410"),
    PIXELS("y210le", "Y210"),
    BAYER("bggr"),
    BAYER("rggb"),
    BAYER("gbrg"),
    BAYER("grbg"),

    VIDEO("h264", "video/x-h264,stream-format=byte-stream,alignment=au", ANNEX_B),
    VIDEO("h264", "video/x-h264,stream-format={avc,avc3},alignment=au", LENGTHS),
    VIDEO("hevc", "video/x-h265,stream-format=byte-stream,alignment=au", ANNEX_B),
    VIDEO("hevc", "video/x-h265,stream-format={hvc1,hev1},alignment=au", LENGTHS),
    VIDEO("av1", "video/x-av1,stream-format=obu-stream,alignment=tu", CODEC_DATA),
    VIDEO("vp8", "video/x-vp8", ),
    VIDEO("vp9", "video/x-vp9", ),
    VIDEO("mpeg1video", "video/mpeg,mpegversion=1,systemstream=false", CODEC_DATA),
    VIDEO("mpeg2video", "video/mpeg,mpegversion=2,systemstream=false", CODEC_DATA),
    VIDEO("mpeg4", "video/mpeg,mpegversion=4,systemstream=false", CODEC_DATA),
    VIDEO("mpeg4", "video/x-divx,divxversion={5,4}", CODEC_DATA),
    VIDEO("ffv1", "video/x-ffv,ffvversion=1", CODEC_DATA),
    VIDEO("mjpeg", "image/jpeg", .flags = FORMAT_INTRA | FORMAT_STILL),
    VIDEO("png", "image/png", .flags = FORMAT_INTRA | FORMAT_STILL),
    PRORES(",variant=standard", .tag = "apcn"),
    PRORES(",variant=proxy", .tag = "apco"),
    PRORES(",variant=lt", .tag = "apcs"),
    PRORES(",variant=hq", .tag = "apch"),
    PRORES(",variant=(string)4444", .tag = "ap4h"),
    PRORES(",variant=4444xq", .tag = "ap4x"),
    VIDEO("theora", "video/x-theora", .header = HEADER_XIPH),
    VIDEO("rv10", "video/x-pn-realvideo,rmversion=1", CODEC_DATA),
    VIDEO("rv20", "video/x-pn-realvideo,rmversion=2", CODEC_DATA),
    VIDEO("rv30", "video/x-pn-realvideo,rmversion=3", CODEC_DATA),
    VIDEO("rv40", "video/x-pn-realvideo,rmversion=4", CODEC_DATA),
    VIDEO("h263", "video/x-h263,variant=itu", ),
    VIDEO("flv1", "video/x-flash-video,flvversion=1", ),
    VIDEO("msmpeg4v2", "video/x-msmpeg,msmpegversion=42", ),
    VIDEO("msmpeg4v3", "video/x-msmpeg,msmpegversion=43", ),
    VIDEO("wmv1", "video/x-wmv,wmvversion=1", CODEC_DATA),
    VIDEO("wmv2", "video/x-wmv,wmvversion=2", CODEC_DATA),
    VIDEO("huffyuv", "video/x-huffyuv", CODEC_DATA, .flags = FORMAT_INTRA),
    VIDEO("ffvhuff", "video/x-gst-av-ffvhuff", CODEC_DATA, .flags = FORMAT_INTRA),
    VIDEO("dvvideo", "video/x-dv,systemstream=false", .flags = FORMAT_INTRA),
    VIDEO("dnxhd", "video/x-dnxhd", .flags = FORMAT_INTRA),

    DEEP_SAMPLES("s16", "S16"),
    DEEP_SAMPLES("s24", "S24"),
    DEEP_SAMPLES("s32", "S32"),
    DEEP_SAMPLES("f32", "F32"),
    DEEP_SAMPLES("f64", "F64"),
    DEEP_SAMPLES("u16", "U16"),
    DEEP_SAMPLES("u24", "U24"),
    DEEP_SAMPLES("u32", "U32"),
    SAMPLES("u8", "U8"),
    SAMPLES("s8", "S8"),
    PLANAR_SAMPLES("s8", "S8"),
    PLANAR_SAMPLES("s16le", "S16LE"),
    PLANAR_SAMPLES("s16be", "S16BE"),
    PLANAR_SAMPLES("s24le", "S24LE"),
    PLANAR_SAMPLES("s32le", "S32LE"),
    AUDIO("alaw", "audio/x-alaw", ),
    AUDIO("mulaw", "audio/x-mulaw", ),

    AUDIO("aac", "audio/mpeg,mpegversion={4,2},stream-format=raw,framed=true", .header = HEADER_CODEC_DATA_NEEDED,
          .framing = NUT_FRAMING_BARE),
    AUDIO("aac", "audio/mpeg,mpegversion={4,2},stream-format=adts,framed=true", .framing = NUT_FRAMING_ADTS),
    AUDIO("aac_latm", "audio/mpeg,mpegversion=4,stream-format=loas,framed=true", ),
    AUDIO("mp3", "audio/mpeg,mpegversion=1,layer=3,parsed=true", ),
    AUDIO("mp2", "audio/mpeg,mpegversion=1,layer={2,1},parsed=true", ),
    AUDIO("ac3", "audio/x-ac3,framed=true", ),
    /* It has the tag of AC-3, and so is read as that. ac3parse tells the two apart. */
    AUDIO("eac3", "audio/x-eac3,framed=true", ),
    AUDIO("dts", "audio/x-dts,framed=true", ),
    AUDIO("opus", "audio/x-opus", .header = HEADER_OPUS),
    AUDIO("vorbis", "audio/x-vorbis", .header = HEADER_XIPH),
    AUDIO("flac", "audio/x-flac,framed=true", .header = HEADER_FLAC),
    AUDIO("speex", "audio/x-speex", .header = HEADER_SPEEX),
    AUDIO("wavpack", "audio/x-wavpack,framed=true", ),
    AUDIO("cook", "audio/x-pn-realaudio,raversion=8", BLOCKS),
    AUDIO("ra_144", "audio/x-pn-realaudio,raversion=1", BLOCKS),
    AUDIO("ra_288", "audio/x-pn-realaudio,raversion=2", BLOCKS),
    AUDIO("sipr", "audio/x-sipro", BLOCKS),
    AUDIO("atrac3", "audio/x-vnd.sony.atrac3", BLOCKS),
    AUDIO("wmav1", "audio/x-wma,wmaversion=1", BLOCKS),
    AUDIO("wmav2", "audio/x-wma,wmaversion=2", BLOCKS),
    AUDIO("adpcm_g722", "audio/G722", ),

    SUBTITLE("text", "text/x-raw,format={utf8,pango-markup}", ),
    SUBTITLE("ass", "application/x-ass", CODEC_DATA),
    SUBTITLE("ass", "application/x-ssa", CODEC_DATA),
};

#define EACH_FORMAT(format) for (GstNutFormat *format = formats; format < formats + G_N_ELEMENTS(formats); format++)

const GstNutFormat *gst_nut_format_of_stream(const nut_stream_header_tt *header, const nut_stream_details_tt *details) {
    const char *name = details->pixel_format    ? details->pixel_format
                       : details->sample_format ? details->sample_format
                                                : details->codec;
    EACH_FORMAT(format) {
        if (format->stream_class != header->type || g_strcmp0(format->name, name)) continue;
        if (format->tag && (header->fourcc_len != 4 || g_ascii_strncasecmp(format->tag, (char *)header->fourcc, 4)))
            continue;
        if (!format->framing || format->framing == details->framing) return format;
    }
    return NULL;
}

static gboolean has_full_range(const GstCaps *caps) {
    const char *text = gst_structure_get_string(gst_caps_get_structure(caps, 0), "colorimetry");
    GstVideoColorimetry colors;
    return text && gst_video_colorimetry_from_string(&colors, text) && colors.range == GST_VIDEO_COLOR_RANGE_0_255;
}

const GstNutFormat *gst_nut_format_of_caps(const GstCaps *caps) {
    const GstNutFormatFlags unfit = has_full_range(caps) ? 0 : FORMAT_FULL_RANGE;
    EACH_FORMAT(format) {
        g_autoptr(GstCaps) own = gst_static_caps_get(&format->caps);
        if (!(format->flags & unfit) && gst_caps_can_intersect(own, caps)) return format;
    }
    return NULL;
}

GstCaps *gst_nut_format_caps(const GstNutFormat *format) {
    return gst_caps_fixate(gst_caps_from_string(format->caps.string));
}

const char *gst_nut_template_name(int stream_class) {
    static const char *const names[] = {"video_%u", "audio_%u", "subtitle_%u"};
    return names[stream_class];
}

void gst_nut_add_stream_templates(GstElementClass *element, GstPadDirection direction, GstPadPresence presence,
                                  GType pad_type) {
    for (int stream_class = NUT_VIDEO_CLASS; stream_class <= NUT_SUBTITLE_CLASS; stream_class++) {
        g_autoptr(GstCaps) caps = gst_caps_new_empty();
        EACH_FORMAT(format) {
            if (format->stream_class == stream_class)
                caps = gst_caps_merge(caps, gst_caps_from_string(format->caps.string));
        }
        const char *name = gst_nut_template_name(stream_class);
        gst_element_class_add_pad_template(element,
                                           gst_pad_template_new_with_gtype(name, direction, presence, caps, pad_type));
    }
}
