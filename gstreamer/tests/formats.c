/* The table of caps, in both directions, against what FFmpeg writes and decodes. */
#include <gst/audio/audio.h>
#include <gst/video/video.h>

#include "support.h"

static const char *const PIXEL_FORMATS[] = {
    "yuv420p",
    "yuv422p",
    "yuv444p",
    "yuv411p",
    "yuv410p",
    "nv12",
    "nv21",
    "yuyv422",
    "yvyu422",
    "uyvy422",
    "gray",
    "gray16le",
    "gray16be",
    "yuv420p10le",
    "yuv420p10be",
    "yuv420p12le",
    "yuv420p12be",
    "yuv422p10le",
    "yuv422p10be",
    "yuv422p12le",
    "yuv422p12be",
    "yuv444p10le",
    "yuv444p10be",
    "yuv444p12le",
    "yuv444p12be",
    "yuv444p16le",
    "yuv444p16be",
    "yuva420p",
    "yuva420p10le",
    "yuva420p10be",
    "yuva422p10le",
    "yuva422p10be",
    "yuva444p10le",
    "yuva444p10be",
    "rgb24",
    "bgr24",
    "rgba",
    "bgra",
    "argb",
    "abgr",
    "rgb0",
    "bgr0",
    "0rgb",
    "0bgr",
    "rgb565",
    "bgr565",
    "rgb555",
    "bgr555",
    "rgba64le",
    "rgba64be",
    "bgra64le",
    "bgra64be",
    "gbrp",
    "gbrp10le",
    "gbrp10be",
    "gbrp12le",
    "gbrp12be",
    "gbrap",
    "gbrap10le",
    "gbrap10be",
    "gbrap12le",
    "gbrap12be",
    "pal8",
    "yuv422p10le -c v210",
    "gbrp10le -c r210",
};

/* Has ffmpeg write a file with a stream for each of the options, whose words that start with "-" get its number. */
static void make_streams(const char *file, const char *input, const char *common, const char *const *options,
                         guint count) {
    g_autoptr(GRegex) option = g_regex_new("(^| )-\\w+", 0, 0, NULL);
    const char *outputs = "";
    for (guint i = 0; i < count; i++)
        outputs = text("%s -map 0 %s", outputs,
                       g_regex_replace(option, text("%s %s", common, options[i]), -1, 0, text("\\0:%u", i), 0, NULL));
    sh("ffmpeg %s %s %s", input, outputs, file);
}

/* Sends each stream through `decoder` to a Track named by its number, and through nutmux to copy.nut. FFmpeg must find
 * the same formats and bytes in the copy. */
static Run *play_and_copy(const char *file, const char *kind, guint count, const char *decoder) {
    const char *branches = "";
    for (guint i = 0; i < count; i++)
        branches = text("%s d.%s_%u ! tee name=t%u ! queue ! m.%s_%u t%u. ! queue ! %s ! @s%u", branches, kind, i, i,
                        kind, i, i, decoder, i);
    /* Pads that are requested first come first in the file. */
    Run *run = play(
        launch("filesrc location=%s ! nutdemux name=d nutmux name=m ! filesink location=copy.nut %s", file, branches));
    fail_unless_equals_string(run->warnings->str, "");
    const char *listing =
        "ffprobe -show_entries stream=codec_name,pix_fmt,width,channels -of csv %1$s | cut -d, -f2- | sort; "
        "ffmpeg -i %1$s -map 0 -c copy -f framemd5 - | sed -n '/^#/!s/.* //p' | sort";
    fail_unless_equals_string(sh("%s", g_strdup_printf(listing, "copy.nut")), sh("%s", g_strdup_printf(listing, file)));
    sh("nuttool check copy.nut");
    return run;
}

/* A wrong stride, order of planes or order of bytes moves or changes the colours of the picture's four quarters. */
GST_START_TEST(raw_pictures_keep_their_colours_at_any_size) {
    static const int SIZES[][2] = {{64, 32}, {50, 36}, {37, 27}};
    const int width = SIZES[__i__][0], height = SIZES[__i__][1];
    /* The last two are codecs, and v210 has no odd widths. */
    const guint count = G_N_ELEMENTS(PIXEL_FORMATS) - (width % 2 ? 2 : 0);
    make_streams(
        "pixels.nut",
        text("-f lavfi -i "
             "'color=s=%dx%d:d=0.08,format=gbrp,scale=%d:%d,geq=r=36+180*gte(X\\,W/2):g=36+180*gte(Y\\,H/2):b=85'",
             width, height, width, height),
        "-c rawvideo -pix_fmt", PIXEL_FORMATS, count);
    g_autoptr(Run) run = play_and_copy("pixels.nut", "video", count, "videoconvert ! video/x-raw,format=RGBA");
    for (guint i = 0; i < count; i++) {
        const guint8 *pixels = (const guint8 *)payload_at(track(run, text("s%u", i)), 1);
        for (int corner = 0; corner < 4; corner++) {
            const guint8 *pixel = pixels + 4 * ((corner & 2 ? height - 4 : 0) * width + (corner & 1 ? width - 5 : 0));
            double wanted[] = {corner & 1 ? 216 : 36, corner & 2 ? 216 : 36, 85};
            if (g_str_has_prefix(PIXEL_FORMATS[i], "gray"))
                wanted[0] = wanted[1] = wanted[2] = 0.299 * wanted[0] + 0.587 * wanted[1] + 0.114 * wanted[2];
            for (int part = 0; part < 3; part++)
                fail_unless(fabs(pixel[part] - wanted[part]) < 20, "%s has %d for %g in corner %d", PIXEL_FORMATS[i],
                            pixel[part], wanted[part], corner);
        }
    }
}
GST_END_TEST

/* FFmpeg's encoder does not write these, but its decoder reads them. */
GST_START_TEST(further_raw_pictures_are_read_by_ffmpeg_and_come_back) {
    static const char *const FORMATS[] = {"YV12", "YVU9", "ARGB64_BE", "IYU1", "I420,colorimetry=1:4:7:1"};
    const char *pictures = text("videotestsrc num-buffers=1 pattern=solid-color foreground-color=0xffd82455 ! "
                                "video/x-raw,width=52,height=36,format=%s",
                                FORMATS[__i__]);
    g_autoptr(Run) written =
        play(launch("%s ! tee name=t ! queue ! nutmux ! filesink location=raw.nut t. ! queue ! @v", pictures));
    g_autoptr(Run) read = play(demux(source(PULLED, "raw.nut"), "video_0"));
    fail_unless(!memcmp(payload_at(track(read, "video_0"), 0), payload_at(track(written, "v"), 0), 52));
    assert_has(caps_of(track(read, "video_0")), text("format=(string)%.4s", FORMATS[__i__]));
    /* swscale cannot read IYU1, and the test source paints for limited range. */
    if (__i__ >= 3) {
        assert_has(sh("ffprobe -show_entries stream=pix_fmt raw.nut"), __i__ == 3 ? "uyyvyy411" : "yuvj420p");
        return;
    }
    const char *pixel = sh("ffmpeg -i raw.nut -pix_fmt rgb24 -f rawvideo - | tail -c 3");
    for (int part = 0; part < 3; part++) assert_near((guint8)pixel[part], (guint8) "\xd8\x24\x55"[part], 5);
}
GST_END_TEST

GST_START_TEST(a_mosaic_loses_its_padding) {
    complete("videotestsrc num-buffers=1 ! video/x-bayer,format=rggb,width=50,height=36 ! nutmux ! filesink "
             "location=bayer.nut");
    fail_unless_equals_string(sh("ffprobe -show_entries stream=pix_fmt:packet=size -of csv=p=0 bayer.nut"),
                              "1800\nbayer_rggb8\n");
    g_autoptr(Run) run = play(demux(source(PULLED, "bayer.nut"), "video_0"));
    fail_unless_equals_int(gst_buffer_get_size(buffer_at(track(run, "video_0"), 0)), 52 * 36);
}
GST_END_TEST

GST_START_TEST(raw_sound_keeps_its_samples) {
    static const char *const CODECS[] = {
        "pcm_u8",           "pcm_s8",           "pcm_s16le",        "pcm_s16be",     "pcm_s24le",
        "pcm_s24be",        "pcm_s32le",        "pcm_s32be",        "pcm_u16le",     "pcm_u16be",
        "pcm_u24le",        "pcm_u24be",        "pcm_u32le",        "pcm_u32be",     "pcm_f32le",
        "pcm_f32be",        "pcm_f64le",        "pcm_f64be",        "pcm_s8_planar", "pcm_s16le_planar",
        "pcm_s16be_planar", "pcm_s24le_planar", "pcm_s32le_planar", "pcm_alaw",      "pcm_mulaw",
    };
    make_streams("samples.nut", "-f lavfi -i 'aevalsrc=0.5|-0.25:s=8000:d=0.2'", "-c", CODECS, G_N_ELEMENTS(CODECS));
    g_autoptr(Run) run =
        play_and_copy("samples.nut", "audio", G_N_ELEMENTS(CODECS),
                      "decodebin ! audioconvert ! audio/x-raw,layout=interleaved,format=" GST_AUDIO_NE(F32));
    for (guint i = 0; i < G_N_ELEMENTS(CODECS); i++) {
        const float *samples = (const float *)payload_at(track(run, text("s%u", i)), -1);
        fail_unless(fabs(samples[2] - 0.5) < 0.02 && fabs(samples[3] + 0.25) < 0.02, "%s has %g, %g", CODECS[i],
                    samples[2], samples[3]);
    }
}
GST_END_TEST

static const char *sum_of_picture(GstSample *sample) {
    GstVideoInfo info;
    GstVideoFrame frame;
    fail_unless(gst_video_info_from_caps(&info, gst_sample_get_caps(sample)));
    fail_unless(gst_video_frame_map(&frame, &info, gst_sample_get_buffer(sample), GST_MAP_READ));
    g_autoptr(GChecksum) sum = g_checksum_new(G_CHECKSUM_MD5);
    for (guint plane = 0; plane < GST_VIDEO_FRAME_N_PLANES(&frame); plane++)
        for (int row = 0; row < GST_VIDEO_FRAME_COMP_HEIGHT(&frame, plane); row++)
            g_checksum_update(sum, (guint8 *)frame.data[plane] + row * GST_VIDEO_FRAME_PLANE_STRIDE(&frame, plane),
                              GST_VIDEO_FRAME_COMP_WIDTH(&frame, plane) * GST_VIDEO_FRAME_COMP_PSTRIDE(&frame, plane));
    gst_video_frame_unmap(&frame);
    return text("%s\n", g_checksum_get_string(sum));
}

/* `via` is the container that the stream is copied from, if any. */
static const char *encode(const char *input, const char *encoder, const char *via) {
    if (!via)
        sh("ffmpeg -f lavfi -i %s -c %s coded.nut", input, encoder);
    else if (!strcmp(via, "rm"))
        sh("ffmpeg -f lavfi -i %s -c %s coded.rm; rm -f coded.nut; nuttool convert coded.rm coded.nut", input, encoder);
    else if (!strcmp(via, "oggless"))
        sh("ffmpeg -f lavfi -i %s -c %s coded.ogg; rm -f coded.nut; nuttool convert --xiph oggless coded.ogg coded.nut",
           input, encoder);
    else
        sh("ffmpeg -f lavfi -i %s -c %s coded.%s; ffmpeg -i coded.%s -c copy coded.nut", input, encoder, via, via);
    return !via || strcmp(via, "oggless") ? text("coded.%s", via ? via : "nut") : "coded.ogg";
}

#define X265 "libx265 -preset ultrafast -x265-params log-level=none"
static const struct {
    const char *encoder, *via;
    /* GStreamer's decoder rounds otherwise than FFmpeg's, or to another depth. */
    gboolean is_inexact;
} VIDEO_CODECS[] = {
    {"libx264", NULL, FALSE},
    {"libx264", "mp4", FALSE},
    {"libx264", "ts", FALSE},
    {"libx264 -pix_fmt yuv444p", NULL, FALSE},
    {X265, NULL, FALSE},
    {X265, "mp4", FALSE},
    {"libaom-av1 -cpu-used 8", NULL, FALSE},
    {"libaom-av1 -cpu-used 8", "mp4", FALSE},
    {"libvpx", NULL, FALSE},
    {"libvpx-vp9", NULL, FALSE},
    {"mpeg1video -bf 2", NULL, TRUE},
    {"mpeg2video -bf 2", NULL, TRUE},
    {"mpeg4 -bf 2", NULL, FALSE},
    {"ffv1", NULL, FALSE},
    {"ffv1 -level 3", NULL, FALSE},
    {"mjpeg", NULL, TRUE},
    {"png", NULL, FALSE},
    {"prores", NULL, FALSE},
    {"prores_ks -profile 4444 -pix_fmt yuv444p10", NULL, TRUE},
    {"libtheora -q 5", NULL, FALSE},
    {"libtheora -q 5", "oggless", FALSE},
    {"rv10", "rm", FALSE},
    {"rv20", "rm", FALSE},
    {"h263", NULL, FALSE},
    {"flv", NULL, FALSE},
    {"msmpeg4v2", NULL, FALSE},
    {"msmpeg4", NULL, FALSE},
    {"wmv1", NULL, FALSE},
    {"wmv2", NULL, FALSE},
    {"huffyuv", NULL, FALSE},
    {"ffvhuff", NULL, FALSE},
    {"dvvideo -s 720x576", NULL, FALSE},
    {"dnxhd -profile dnxhr_lb -s 256x120 -pix_fmt yuv422p", NULL, FALSE},
};

static Run *decode(const char *file) {
    Run *run = play(launch("filesrc location=%s ! decodebin ! @out", file));
    fail_unless_equals_string(run->warnings->str, "");
    return run;
}

static const char *decoded_sums(const char *file) {
    g_autoptr(Run) run = decode(file);
    const char *sums = "";
    for (guint i = 0; i < track(run, "out")->samples->len; i++)
        sums = text("%s%s", sums, sum_of_picture(sample_at(track(run, "out"), i)));
    return sums;
}

static void copy_coded(void) {
    complete("filesrc location=coded.nut ! nutdemux ! nutmux ! filesink location=copy.nut");
    sh("nuttool check copy.nut");
}

GST_START_TEST(coded_pictures_play_and_are_copied) {
    const char *via = VIDEO_CODECS[__i__].via;
    const char *wanted = picture_sums(encode("testsrc2=s=128x96:d=0.4", VIDEO_CODECS[__i__].encoder, via));
    const char *played = decoded_sums("coded.nut");
    fail_unless_equals_int(strlen(played), 10 * 33);
    if (!VIDEO_CODECS[__i__].is_inexact) fail_unless_equals_string(played, wanted);
    copy_coded();
    /* FFmpeg has no tag for these versions of RealVideo. */
    fail_unless_equals_string(g_strcmp0(via, "rm") ? picture_sums("copy.nut") : decoded_sums("copy.nut"), wanted);
}
GST_END_TEST

static const char *const AUDIO_CODECS[][2] = {
    {"aac", NULL},
    {"aac", "aac"},
    {"libmp3lame", NULL},
    {"mp2", NULL},
    {"ac3 -ac 6", NULL},
    {"eac3", NULL},
    {"dca -strict -2", NULL},
    {"libopus", NULL},
    {"libopus -ac 6", NULL},
    {"libvorbis", NULL},
    {"libvorbis", "oggless"},
    {"flac", NULL},
    {"flac -ac 6 -sample_fmt s32", NULL},
    {"flac", "oggless"},
    {"libspeex -ar 16000", NULL},
    {"wavpack", NULL},
    {"wavpack -ac 6", NULL},
    {"wavpack -sample_fmt fltp -ac 2", NULL},
    {"g722 -ar 16000", NULL},
    {"real_144 -ar 8000", "rm"},
};

/* The seconds of the tone, whose loudness shows that it was decoded rightly. */
static double decoded_tone(const char *file) {
    g_autoptr(Run) run =
        play(launch("filesrc location=%s ! decodebin ! audioconvert ! audio/x-raw,layout=interleaved,format=%s ! @out",
                    file, GST_AUDIO_NE(F32)));
    fail_unless_equals_string(run->warnings->str, "");
    const Track *out = track(run, "out");
    GstAudioInfo info;
    fail_unless(gst_audio_info_from_caps(&info, gst_sample_get_caps(sample_at(out, 0))));
    double count = 0, energy = 0;
    for (guint i = 0; i < out->samples->len; i++) {
        const float *samples = (const float *)payload_at(out, i);
        const gsize len = gst_buffer_get_size(buffer_at(out, i)) / sizeof *samples;
        for (gsize at = 0; at < len; at++) energy += samples[at] * samples[at];
        count += len / info.channels;
    }
    assert_near(sqrt(energy / count), 0.125 / sqrt(2), 0.02);
    return count / info.rate;
}

GST_START_TEST(coded_sound_plays_and_is_copied) {
    const char *via = AUDIO_CODECS[__i__][1];
    const char *original = encode("sine=r=48000:d=1.3", AUDIO_CODECS[__i__][0], via);
    const double played = decoded_tone("coded.nut"), wanted = sound_seconds(original);
    assert_near(played, wanted, 0.03);
    copy_coded();
    assert_near(g_strcmp0(via, "rm") ? sound_seconds("copy.nut") : decoded_tone("copy.nut"), wanted, 0.03);
}
GST_END_TEST

/* No free encoder makes these. */
GST_START_TEST(cook_and_realvideo_3_play) {
    const char *original = text("%s/rm/RLV8_19.rm", g_getenv("NUT_CORPUS"));
    if (!g_file_test(original, G_FILE_TEST_EXISTS)) {
        fail_if(g_getenv("NUT_REQUIRE_CORPUS"), "the sample corpus is required and missing");
        g_printerr("SKIPPED %s: the sample corpus is missing\n", __func__);
        return;
    }
    sh("nuttool convert '%s' real.nut", original);
    complete("filesrc location=real.nut ! nutdemux name=d nutmux name=m ! filesink location=copy.nut " BOTH_STREAMS);
    g_autoptr(Run) run = play(launch(
        "filesrc location=copy.nut ! decodebin name=d ! video/x-raw ! queue ! @v d. ! audio/x-raw ! queue ! @a"));
    fail_unless_equals_string(run->warnings->str, "");
    const char *sums = picture_sums(text("'%s'", original));
    fail_unless_equals_int(track(run, "v")->samples->len, strlen(sums) / 33);
    fail_unless(g_str_has_suffix(sums, sum_of_picture(sample_at(track(run, "v"), -1))));
    GstClockTime sound = 0;
    for (guint i = 0; i < track(run, "a")->samples->len; i++)
        sound += GST_BUFFER_DURATION(buffer_at(track(run, "a"), i));
    assert_near(sound / 1e9, sound_seconds(text("'%s'", original)), 0.1);
}
GST_END_TEST

void add_format_tests(TCase *tests) {
    tcase_add_loop_test(tests, raw_pictures_keep_their_colours_at_any_size, 0, 3);
    tcase_add_loop_test(tests, further_raw_pictures_are_read_by_ffmpeg_and_come_back, 0, 5);
    tcase_add_test(tests, a_mosaic_loses_its_padding);
    tcase_add_test(tests, raw_sound_keeps_its_samples);
    tcase_add_loop_test(tests, coded_pictures_play_and_are_copied, 0, G_N_ELEMENTS(VIDEO_CODECS));
    tcase_add_loop_test(tests, coded_sound_plays_and_is_copied, 0, G_N_ELEMENTS(AUDIO_CODECS));
    tcase_add_test(tests, cook_and_realvideo_3_play);
}
