/* What the fields that may stay unset hold does not reach the file. Under valgrind they are undefined too. */
#include "support.h"

static void *zeroed(size_t size) { return memset(unset(size), 0, size); }

static struct output *write_with(void *(*memory)(size_t), int realtime) {
    struct output *out = new_output();
    nut_muxer_opts_tt *opts = memory(sizeof *opts);
    opts->output = muxer_opts(out).output, opts->alloc.malloc = NULL, opts->fti = NULL;
    opts->realtime_stream = realtime, opts->max_distance = 0;
    if (!realtime) opts->write_index = 1;

    nut_stream_header_tt *streams = memory(2 * sizeof *streams);
    streams[0].type = NUT_SUBTITLE_CLASS, streams[0].fourcc = (uint8_t *)"UTF8", streams[0].fourcc_len = 4;
    streams[0].time_base = (nut_timebase_tt){1, 1000};
    streams[0].fixed_fps = streams[0].decode_delay = streams[0].codec_specific_len = 0;
    streams[1].type = -1;

    nut_info_field_tt *fields = memory(2 * sizeof *fields);
    strcpy(fields[0].type, "v"), strcpy(fields[0].name, "X-Number"), fields[0].val = 7;
    strcpy(fields[1].type, "UTF-8"), strcpy(fields[1].name, "Title"), fields[1].val = 0;
    nut_info_packet_tt *info = memory(3 * sizeof *info);
    info[0].count = 2, info[0].stream_id_plus1 = info[0].chapter_id = 0, info[0].fields = fields;
    info[1].count = 0, info[1].stream_id_plus1 = 1, info[1].chapter_id = 0;
    info[0].chapter_tb = info[1].chapter_tb = (nut_timebase_tt){0, 0};
    info[2].count = -1;

    nut_side_data_tt *side_data = memory(sizeof *side_data);
    side_data->side_count = 0, side_data->meta_count = 2, side_data->meta = fields;
    nut_packet_tt *packet = memory(sizeof *packet);
    packet->len = 2, packet->stream = 0, packet->pts = 0, packet->flags = NUT_FLAG_KEY;

    const nut_muxer_extras_tt extras = {.size = sizeof extras, .profile = NUT_PROFILE_V4};
    nut_context_tt *nut = nut_muxer_init_ex(opts, &extras, streams, info);
    OK(nut_write_frame_ex(nut, packet, (const uint8_t *)"hi", side_data, 0));
    fields[0].val = 8;
    nut_write_info(nut, info);
    OK(nut_muxer_finish(nut));
    OK(nut_last_error(nut));
    nut_muxer_uninit(nut);
    return out;
}

TEST(junk_gives_the_same_file_as_zeros) {
    for (int realtime = 0; realtime <= 1; realtime++) {
        const struct output *clean = write_with(zeroed, realtime), *junk = write_with(unset, realtime);
        EQ(junk->len, clean->len);
        CHECK(!memcmp(junk->data, clean->data, clean->len));
    }
}

static nut_info_packet_tt heard;
static void hear(void *unused, nut_info_packet_tt *info) { (void)unused, heard = *info; }

/* What comes back of `given`, from the headers or from mid-stream, in a file whose one stream has `time_base`. */
static nut_info_packet_tt read_back(nut_info_packet_tt given, nut_timebase_tt time_base, int in_mid_stream) {
    const nut_stream_header_tt streams[] = {
        {.type = NUT_SUBTITLE_CLASS, .fourcc = (uint8_t *)"UTF8", .fourcc_len = 4, .time_base = time_base}, {.type = -1}};
    struct output *out = new_output();
    const nut_muxer_opts_tt opts = in_mid_stream ? realtime_opts(out) : muxer_opts(out);
    nut_context_tt *nut = nut_muxer_init(&opts, streams, in_mid_stream ? NULL : (nut_info_packet_tt[]){given, {.count = -1}});
    nut_write_frame(nut, &(nut_packet_tt){.len = 1, .flags = NUT_FLAG_KEY}, (const uint8_t *)"a");
    nut_write_info(nut, &given);
    OK(nut_muxer_finish(nut));
    OK(nut_last_error(nut));
    nut_muxer_uninit(nut);

    nut_demuxer_opts_tt reading = file_opts(new_input(out));
    nut_info_packet_tt *info;
    reading.new_info = hear, heard.count = -1;
    OK(nut_read_headers(nut = nut_demuxer_init(&reading), NULL, &info));
    while (!nut_read_next_packet(nut, &(nut_packet_tt){0})) continue;
    const nut_info_packet_tt found = info ? *info : heard;
    nut_demuxer_uninit(nut);
    EQ(found.count, 0);
    return found;
}

TEST(the_files_length_is_stored_if_its_time_base_looks_meant) {
    const struct {
        nut_timebase_tt of_stream, given;
        int is_stored;
    } rows[] = {
        {{1, 1000}, {1, 1000}, 1}, {{1, 1000}, {1, 25}, 1},  {{2, 50}, {2, 50}, 1},    {{1, 25}, {2, 50}, 1},
        {{3, 3}, {3, 3}, 1},       {{1, 1000}, {2, 50}, 0},  {{1, 1000}, {0, 0}, 0},   {{1, 1000}, {0, 1}, 0},
        {{1, 1000}, {1, 0}, 0},    {{1, 25}, {-1, -25}, 0},  {{1, 1}, {0x41414141, 0x41414141}, 0},
    };
    for (int way = 0; way < 2 * COUNT(rows); way++) {
        const nut_timebase_tt unit = rows[way / 2].given;
        const nut_info_packet_tt given = {.chapter_tb = unit, .chapter_start = 50, .chapter_len = 250};
        const nut_info_packet_tt found = read_back(given, rows[way / 2].of_stream, way % 2);
        if (rows[way / 2].is_stored) {
            EQ(found.chapter_start * found.chapter_tb.num * unit.den, 50 * unit.num * found.chapter_tb.den);
            EQ(found.chapter_len * found.chapter_tb.num * unit.den, 250 * unit.num * found.chapter_tb.den);
        } else {
            CHECK(!found.chapter_start && !found.chapter_len);
        }
    }
}

TEST(no_length_makes_a_call_fail) {
    const nut_info_packet_tt given = {.chapter_tb = {0x7FFFFFFF, 1}, .chapter_start = UINT64_MAX, .chapter_len = UINT64_MAX};
    for (int in_mid_stream = 0; in_mid_stream <= 1; in_mid_stream++)
        COMPARE(read_back(given, (nut_timebase_tt){1, 1000}, in_mid_stream).chapter_start, >, 0);
}
