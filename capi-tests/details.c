/* A stream's details, read from each container and written by a host. tests/capi/fixtures.rs makes the files. */
#include "sweep.h"

static nut_stream_details_tt details_of(nut_context_tt *nut, int stream) {
    nut_stream_details_tt *details = unset(sizeof *details);
    details->size = sizeof *details;
    OK(nut_stream_details(nut, stream, details));
    return *details;
}

static nut_context_tt *open_file(const struct output *file, nut_stream_header_tt **streams, nut_info_packet_tt **info) {
    nut_context_tt *nut = nut_demuxer_init_memory(NULL, file->data, file->len);
    OK(nut_demuxer_set_flags(nut, NUT_READ_ANY_FORMAT));
    OK(nut_read_headers(nut, streams, info));
    return nut;
}

TEST(each_container_gives_its_codecs_and_rates) {
    const char *videos[][2] = {{"ffmpeg.in", "mpeg4"}, {"avi.in", "mpeg4"}, {"rm.in", "rv20"}};
    for (int i = 0; i < COUNT(videos); i++) {
        nut_stream_header_tt *streams;
        nut_context_tt *nut = open_file(load(videos[i][0]), &streams, NULL);
        const nut_stream_details_tt video = details_of(nut, 0);
        SAME_TEXT(video.codec, videos[i][1]);
        CHECK(video.frame_rate_num == 25 && video.frame_rate_den == 1);
        CHECK(!video.pixel_format && !video.sample_format && !video.palette && !video.title && !video.channel_mask);
        EQ(video.extradata_len, streams->codec_specific_len);
        CHECK(!video.extradata_len || !memcmp(video.extradata, streams->codec_specific, video.extradata_len));
        if (streams[1].type == NUT_AUDIO_CLASS) {
            const nut_stream_details_tt audio = details_of(nut, 1);
            SAME_TEXT(audio.codec, "pcm_u8");
            SAME_TEXT(audio.sample_format, "u8");
            CHECK(audio.block_size == 1 && audio.bits_per_sample == 8 && audio.bit_rate == 64000);
        }
        nut_demuxer_uninit(nut);
    }
    nut_context_tt *nut = open_file(load("ogg.in"), NULL, NULL);
    const nut_stream_details_tt flac = details_of(nut, 0);
    SAME_TEXT(flac.codec, "flac");
    SAME_TEXT(flac.title, "T");
    CHECK(flac.bits_per_sample == 16 && flac.channel_mask == 4 && flac.extradata_len == 34);
    nut_demuxer_uninit(nut);

    SAME_TEXT(details_of(nut = open_file(load("2004.in"), NULL, NULL), 0).codec, "mpeg4");
    nut_demuxer_uninit(nut);
}

static const uint8_t palette[8] = {1, 2, 3, 0, 4, 5, 6, 0};
static const nut_stream_header_tt untagged[] = {
    {.type = NUT_VIDEO_CLASS, .time_base = {1, 1000}, .width = 4, .height = 2},
    {.type = NUT_AUDIO_CLASS, .time_base = {1, 1000}, .samplerate_num = 44100, .samplerate_denom = 1,
     .channel_count = 2},
    {.type = NUT_VIDEO_CLASS, .time_base = {1, 1000}, .width = 4, .height = 2},
    {.type = -1},
};
static const nut_stream_details_tt wanted[] = {
    {sizeof *wanted, .pixel_format = "yuv420p", .color_matrix = 9, .color_range = NUT_RANGE_FULL,
     .frame_rate_num = 30000, .frame_rate_den = 1001, .title = "Caf\xC3\xA9"},
    {sizeof *wanted, .codec = "wmav2", .block_size = 743, .bit_rate = 128000, .channel_mask = 3, .language = "deu",
     .disposition = NUT_DISPOSITION_DUB | NUT_DISPOSITION_DEFAULT},
    {sizeof *wanted, .codec = "msrle", .bits_per_sample = 4, .palette = palette, .palette_colors = 2},
};

static nut_context_tt *start(struct output *out, const void *details, const nut_info_packet_tt *info, struct log *log) {
    const nut_muxer_opts_tt opts = muxer_opts(out);
    const nut_muxer_extras_tt extras = {sizeof extras, .log = record_log, .log_priv = log, .stream_details = details};
    return nut_muxer_init_ex(&opts, &extras, untagged, info);
}

static int write_file(void *out) {
    nut_info_field_tt old[] = {text_field("X-Language", "fra"), text_field("Author", "kept")};
    const nut_info_packet_tt info[] = {{.count = 2, .stream_id_plus1 = 2, .fields = old}, {.count = -1}};
    ((struct output *)out)->len = 0;
    nut_context_tt *nut = start(out, wanted, info, &(struct log){0});
    const int finished = nut && !nut_muxer_finish(nut);
    nut_muxer_uninit(nut);
    CHECK(finished || heap.failures);
    return finished;
}

TEST(what_a_host_sets_is_read_back) {
    struct output *out = new_output();
    fail_each_allocation(write_file, out);
    save(out, "details.nut");
    nut_stream_header_tt *streams;
    nut_context_tt *nut = open_file(out, &streams, NULL);
    const nut_stream_details_tt video = details_of(nut, 0), audio = details_of(nut, 1), rle = details_of(nut, 2);

    CHECK(!memcmp(streams[0].fourcc, "I420", 4) && !memcmp(streams[1].fourcc, "\x61\x01", 2));
    SAME_TEXT(video.codec, "rawvideo");
    SAME_TEXT(video.pixel_format, "yuv420p");
    SAME_TEXT(video.title, "Caf\xC3\xA9");
    CHECK(video.color_matrix == 9 && video.color_range == NUT_RANGE_FULL && !video.language && !video.extradata);
    CHECK(video.frame_rate_num == 30000 && video.frame_rate_den == 1001);
    SAME_TEXT(audio.language, "deu");
    CHECK(audio.block_size == 743 && audio.bit_rate == 128000 && audio.channel_mask == 3 && audio.disposition == 3);
    CHECK(rle.bits_per_sample == 4 && rle.palette_colors == 2 && !memcmp(rle.palette, palette, 8));
    CHECK(memmem(out->data, out->len, "kept", 4) && !memmem(out->data, out->len, "\3fra", 4));
    nut_demuxer_uninit(nut);
}

TEST(bad_details_fail_init_with_their_cause) {
    const struct {
        nut_stream_details_tt audio;
        const char *cause;
    } rows[] = {
        {{sizeof *wanted, .codec = "no such codec"}, "has no tag"},
        {{sizeof *wanted, .codec = "h264"}, "has no tag"},
        {{sizeof *wanted, .codec = "flac", .channel_mask = 7}, "channel mask"},
        {{sizeof *wanted, .codec = "flac", .block_size = -1}, "out of range"},
        {{sizeof *wanted, .codec = "flac", .disposition = 64}, "out of range"},
        {{sizeof *wanted, .codec = "flac", .frame_rate_num = 25}, "out of range"},
        {{sizeof *wanted, .codec = "flac", .palette_colors = 1}, "NULL"},
        {{0, .codec = "flac"}, "size"},
    };
    struct output *out = new_output();
    for (int i = 0; i < COUNT(rows); i++) {
        struct log log = {0};
        CHECK(!start(out, (nut_stream_details_tt[]){wanted[0], rows[i].audio, wanted[2]}, NULL, &log));
        if (!strstr(log.message, rows[i].cause)) fail(__FILE__, __LINE__, "row %d: %s", i, log.message);
    }
    CHECK(!out->len && !heap.blocks);
}

TEST(how_to_display_pictures_is_read_back) {
    nut_stream_details_tt given[] = {wanted[0], {sizeof *given, .codec = "aac", .framing = NUT_FRAMING_BARE},
                                     {sizeof *given, .codec = "h264", .color_primaries = 2}};
    const nut_mastering_display_tt display = {{34000, 16000}, {13250, 34500}, {7500, 3000}, {15635, 16450}, 10000000, 50};
    given->color_primaries = 9, given->color_transfer = 18, given->chroma_location = NUT_CHROMA_BOTTOM;
    given->field_order = NUT_FIELDS_TOP_FIRST, given->rotation = 90, given->mirrored = -1;
    given->max_cll = 65535, given->max_fall = 400, given->mastering_display = display;
    struct output *out = new_output();
    nut_muxer_uninit(start(out, given, NULL, &(struct log){0}));
    save(out, "display.nut");

    nut_stream_header_tt *streams;
    nut_context_tt *nut = open_file(out, &streams, NULL);
    const nut_stream_details_tt raw = details_of(nut, 0), h264 = details_of(nut, 2);
    CHECK(raw.color_primaries == 9 && raw.color_transfer == 18 && raw.chroma_location == NUT_CHROMA_BOTTOM);
    CHECK(raw.field_order == NUT_FIELDS_TOP_FIRST && raw.rotation == 90 && raw.mirrored == 1);
    CHECK(raw.max_cll == 65535 && raw.max_fall == 400 && !memcmp(&raw.mastering_display, &display, sizeof display));
    CHECK(raw.framing == NUT_FRAMING_UNKNOWN && details_of(nut, 1).framing == NUT_FRAMING_BARE);
    CHECK(h264.framing == NUT_FRAMING_ANNEX_B && !h264.nal_length_size && !h264.color_primaries && !h264.rotation);
    CHECK(!h264.mastering_display.max_luminance && !h264.field_order);

    EQ(nut_frame_framing(streams + 1, (const uint8_t *)"\xFF\xF1\x50\x80\x01\x1F\xFC\0", 8), NUT_FRAMING_ADTS);
    EQ(nut_frame_framing(streams + 2, (const uint8_t *)"\0\0\0\2\x09\x10", 6), NUT_FRAMING_LENGTHS);
    EQ(nut_frame_framing(streams + 2, NULL, 0), NUT_FRAMING_ANNEX_B);
    CHECK(!nut_frame_framing(streams + 2, NULL, 1) && !nut_frame_framing(streams, NULL, 0) && !nut_frame_framing(NULL, NULL, 0));
    nut_demuxer_uninit(nut);

    int *fields[] = {&given->color_primaries, &given->chroma_location, &given->field_order, &given->rotation,
                     &given->max_fall, &given->framing};
    const int too_high[] = {256, 7, 4, 360, 65536, 5};
    for (int i = 0; i < COUNT(fields); i++) {
        *fields[i] = too_high[i];
        CHECK(!start(out, given, NULL, &(struct log){0}));
        *fields[i] = 0;
    }
}

static int read_texts(void *file) {
    const struct output *out = file;
    struct input in = {.data = out->data, .len = out->len, .arrived = out->len};
    nut_demuxer_opts_tt opts = file_opts(&in);
    nut_stream_details_tt found[3];
    int finished = 0;
    nut_context_tt *nut = nut_demuxer_init(&opts);
    if (!nut) return 0;
    OR_STOP(nut_read_headers(nut, NULL, NULL));
    for (int i = 0; i < COUNT(found); i++) {
        found[i].size = sizeof *found;
        OR_STOP(nut_stream_details(nut, i, found + i));
    }
    SAME_TEXT(found[0].title, "Caf\xC3\xA9");
    SAME_TEXT(found[0].language, "fra");
    SAME_TEXT(found[1].language, "deu");
    CHECK(found[2].language == found[0].language);
    finished = 1;
stop:
    nut_demuxer_uninit(nut);
    return finished;
}

TEST(streams_share_one_copy_of_the_files_language) {
    nut_info_field_tt language = text_field("Language", "fra");
    const nut_info_packet_tt info[] = {{.count = 1, .fields = &language}, {.count = -1}};
    struct output *out = new_output();
    nut_muxer_uninit(start(out, wanted, info, &(struct log){0}));
    fail_each_allocation(read_texts, out);
}

TEST(a_struct_of_another_release_is_used_as_far_as_its_size) {
    const struct {
        size_t size;
        const char *codec;
    } shorter[] = {{sizeof *shorter, "h264"}, {sizeof *shorter, "opus"}, {sizeof *shorter, "vp9"}};
    struct output *out = new_output();
    nut_context_tt *nut = start(out, shorter, NULL, &(struct log){0});
    OK(nut_muxer_finish(nut));
    nut_muxer_uninit(nut);

    nut = open_file(out, NULL, NULL);
    nut_stream_details_tt details = {.size = sizeof *shorter, .pixel_format = "untouched"};
    OK(nut_stream_details(nut, 2, &details));
    SAME_TEXT(details.codec, "vp9");
    SAME_TEXT(details.pixel_format, "untouched");
    EQ(nut_stream_details(nut, 3, &details), NUT_ERR_INVALID_ARGUMENT);
    EQ(nut_stream_details(nut, -1, &details), NUT_ERR_INVALID_ARGUMENT);
    EQ(nut_stream_details(nut, 0, NULL), NUT_ERR_INVALID_ARGUMENT);
    nut_demuxer_uninit(nut);

    nut = nut_demuxer_init_memory(NULL, out->data, out->len);
    EQ(nut_stream_details(nut, 0, &details), NUT_ERR_INVALID_ARGUMENT);
    nut_demuxer_uninit(nut);
}

struct oggless {
    const struct output *file;
    const nut_stream_header_tt *laced;
};

static int read_extradata(void *argument) {
    const struct oggless *job = argument;
    struct input in = {.data = job->file->data, .len = job->file->len, .arrived = job->file->len};
    nut_demuxer_opts_tt opts = file_opts(&in);
    nut_stream_details_tt first = {.size = sizeof first}, again = first;
    int finished = 0;
    nut_context_tt *nut = nut_demuxer_init(&opts);
    if (!nut) return 0;
    OR_STOP(nut_read_headers(nut, NULL, NULL));
    OR_STOP(nut_stream_details(nut, 0, &first));
    OK(nut_stream_details(nut, 0, &again));
    SAME_TEXT(first.codec, "vorbis");
    EQ(first.extradata_len, job->laced->codec_specific_len);
    CHECK(again.extradata == first.extradata);
    CHECK(!memcmp(first.extradata, job->laced->codec_specific, first.extradata_len));
    finished = 1;
stop:
    nut_demuxer_uninit(nut);
    return finished;
}

TEST(oggless_vorbis_gets_the_header_that_ffmpeg_takes) {
    nut_stream_header_tt *laced;
    nut_context_tt *source = open_file(load("vorbis.in"), &laced, NULL);
    const uint8_t *headers[3];
    size_t lens[3];
    OK(nut_xiph_split(laced->codec_specific, laced->codec_specific_len, headers, lens));
    nut_stream_header_tt plain[] = {*laced, {.type = -1}};
    plain->fourcc = (uint8_t *)"vrbs", plain->fourcc_len = 4;
    plain->codec_specific = (uint8_t *)headers[0], plain->codec_specific_len = lens[0] + lens[1] + lens[2];
    struct output *out = new_output();
    const nut_muxer_opts_tt opts = muxer_opts(out);
    nut_muxer_uninit(nut_muxer_init(&opts, plain, NULL));
    fail_each_allocation(read_extradata, &(struct oggless){out, laced});
    nut_demuxer_uninit(source);
}
