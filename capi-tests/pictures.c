/* The layout of raw pictures, and writing them from planes. */
#include "sweep.h"

static nut_picture_layout_tt layout_of(const char *tag, int width, int height) {
    nut_picture_layout_tt *layout = unset(sizeof *layout);
    layout->size = sizeof *layout;
    OK(nut_picture_layout((const uint8_t *)tag, 4, width, height, layout));
    return *layout;
}

TEST(planes_round_up_and_follow_each_other) {
    const struct {
        const char *tag;
        int len, plane_count;
        nut_plane_tt planes[4];
    } rows[] = {
        {"I420", 27, 3, {{0, 3, 5}, {15, 2, 3}, {21, 2, 3}}},
        {"NV12", 27, 2, {{0, 3, 5}, {15, 2, 6}}},
        {"RGB\x18", 45, 1, {{0, 3, 15}}},
        {"PAL\x08", 1039, 2, {{0, 3, 5}, {15, 1, 1024}}},
    };
    for (int i = 0; i < COUNT(rows); i++) {
        const nut_picture_layout_tt layout = layout_of(rows[i].tag, 5, 3);
        CHECK(layout.len == rows[i].len && layout.plane_count == rows[i].plane_count);
        CHECK(!memcmp(layout.planes, rows[i].planes, sizeof layout.planes));
    }
}

TEST(a_layout_that_cannot_be_given_says_why) {
    nut_picture_layout_tt layout = {.size = sizeof layout};
    const uint8_t *rgba = (const uint8_t *)"RGBA";
    EQ(nut_picture_layout((const uint8_t *)"H264", 4, 16, 16, &layout), NUT_ERR_UNSUPPORTED);
    EQ(nut_picture_layout(rgba, 4, 32768, 16384, &layout), NUT_ERR_LIMIT);
    EQ(nut_picture_layout(rgba, 4, INT32_MAX, INT32_MAX, &layout), NUT_ERR_LIMIT);
    EQ(nut_picture_layout(rgba, 4, 0, 16, &layout), NUT_ERR_INVALID_ARGUMENT);
    EQ(nut_picture_layout(rgba, 4, 16, -16, &layout), NUT_ERR_INVALID_ARGUMENT);
    EQ(nut_picture_layout(NULL, 4, 16, 16, &layout), NUT_ERR_INVALID_ARGUMENT);
    EQ(nut_picture_layout(rgba, 4, 16, 16, NULL), NUT_ERR_INVALID_ARGUMENT);
    EQ(layout.len, 0);
}

enum { PICTURES = 6, PADDING = 7 };

struct job {
    const char *tag;
    int width, height, upside_down, reorder, realtime;
    nut_picture_layout_tt layout;
    struct output *out, *expected;
    /* Each plane has a block of its own that ends with its last row, and padding that is never set. */
    uint8_t *blocks[4];
};

static nut_context_tt *start(const struct job *job, struct output *out) {
    nut_stream_header_tt streams[] = {movie_streams[VIDEO], movie_streams[AUDIO], {.type = -1}};
    streams->fourcc = (uint8_t *)job->tag, streams->width = job->width, streams->height = job->height;
    static struct log log;
    const nut_muxer_extras_tt extras = {sizeof extras, NUT_PROFILE_V4, .log = record_log, .log_priv = &log};
    const nut_muxer_opts_tt opts = job->realtime ? realtime_opts(out) : muxer_opts(out);
    out->len = 0;
    return nut_muxer_init_ex(&opts, &extras, streams, NULL);
}

static int write_pictures(const struct job *job, int from_planes) {
    const nut_info_field_tt note = text_field("X-Note", "side");
    const nut_side_data_tt lists = {.meta_count = 1, .meta = &note};
    int finished = 0;
    nut_context_tt *nut = start(job, from_planes ? job->out : job->expected);
    if (!nut) return 0;
    for (int n = 0; n < PICTURES; n++) {
        const nut_packet_tt packet = {from_planes ? -1 : job->layout.len, VIDEO, n * 25, NUT_FLAG_KEY, 0};
        const nut_side_data_tt *side_data = n % 4 ? NULL : &lists;
        const uint8_t *planes[4];
        int strides[4];
        for (int i = 0; i < job->layout.plane_count; i++) {
            const nut_plane_tt plane = job->layout.planes[i];
            strides[i] = (job->upside_down ? -1 : 1) * (plane.row_len + PADDING);
            uint8_t *top = job->blocks[i] - (job->upside_down ? (plane.rows - 1) * strides[i] : 0);
            for (int row = 0; row < plane.rows; row++)
                memcpy(top + row * strides[i], movie_data(n) + plane.offset + row * plane.row_len, plane.row_len);
            planes[i] = top;
            if (plane.rows == 1) strides[i] = 4; /* As FFmpeg has it for a palette. */
        }
        OR_STOP(from_planes ? nut_write_planes(nut, &packet, planes, strides, side_data, job->reorder)
                            : nut_write_frame_ex(nut, &packet, movie_data(n), side_data, job->reorder));
    }
    OR_STOP(nut_muxer_finish(nut));
    finished = 1;
stop:
    nut_muxer_uninit(nut);
    return finished;
}

static int write_planes(void *argument) {
    const struct job *job = argument;
    if (!write_pictures(job, 1)) return 0;
    CHECK(job->out->len == job->expected->len && !memcmp(job->out->data, job->expected->data, job->out->len));
    return 1;
}

static void expect_the_file_of_packed_pictures(struct job job) {
    job.layout = layout_of(job.tag, job.width, job.height);
    job.out = new_output(), job.expected = new_output();
    for (int i = 0; i < job.layout.plane_count; i++)
        job.blocks[i] = unset(job.layout.planes[i].rows * (job.layout.planes[i].row_len + PADDING) - PADDING);
    CHECK(write_pictures(&job, 0));
    fail_each_allocation(write_planes, &job);
}

TEST(padded_rows) { expect_the_file_of_packed_pictures((struct job){"I420", 81, .height = 61}); }
TEST(rows_from_the_bottom) { expect_the_file_of_packed_pictures((struct job){"RGBA", 40, 30, .upside_down = 1}); }
TEST(a_palette) { expect_the_file_of_packed_pictures((struct job){"PAL\x08", 5, 3, .realtime = 1}); }
TEST(through_the_interleaver) { expect_the_file_of_packed_pictures((struct job){"NV12", 80, 60, .reorder = 1}); }

TEST(a_bad_picture_is_refused_and_the_file_stays_valid) {
    struct output *out = new_output();
    nut_context_tt *nut = start(&(struct job){"NV12", 4, .height = 4}, out);
    nut_packet_tt packet = {.flags = NUT_FLAG_KEY};
    const uint8_t *planes[] = {movie_data(0), movie_data(1)};
    const int strides[] = {4, 4};
    EQ(nut_write_planes(nut, &packet, planes, (int[]){4, 3}, NULL, 0), NUT_ERR_INVALID_ARGUMENT);
    CHECK(strstr(nut_last_error_message(nut), "stride"));
    const uint8_t *one_missing[] = {planes[0], NULL};
    EQ(nut_write_planes(nut, &packet, one_missing, strides, NULL, 0), NUT_ERR_INVALID_ARGUMENT);
    EQ(nut_write_planes(nut, &packet, NULL, strides, NULL, 0), NUT_ERR_INVALID_ARGUMENT);
    EQ(nut_write_planes(nut, &packet, planes, NULL, NULL, 0), NUT_ERR_INVALID_ARGUMENT);
    EQ(nut_write_planes(nut, NULL, planes, strides, NULL, 0), NUT_ERR_INVALID_ARGUMENT);
    for (packet.stream = 2; packet.stream > VIDEO; packet.stream--)
        EQ(nut_write_planes(nut, &packet, planes, strides, NULL, 0), NUT_ERR_INVALID_ARGUMENT);
    OK(nut_write_planes(nut, &packet, planes, strides, NULL, 0));
    OK(nut_muxer_finish(nut));
    nut_muxer_uninit(nut);
    save(out, "planes.nut");
}
