/* Each allocation fails in turn: a call gives the right result or NUT_ERR_OUT_OF_MEM, and nothing leaks. */
#include "sweep.h"

enum { SHORT = 64 };

struct job {
    struct output *file;
    int realtime, reorder, generated, with_index, pipe, profile, repeats;
};

static int write_file(void *argument) {
    const struct job *job = argument;
    nut_info_field_tt title = text_field("Title", "first"), later = text_field("Title", "second");
    const nut_info_packet_tt info[] = {{.count = 1, .fields = &title}, {.count = -1}};
    const nut_side_data_tt side_data = {.meta_count = 1, .meta = &later};
    nut_frame_table_input_tt table[256];
    struct log log = {0};
    const nut_muxer_extras_tt extras = {sizeof extras, job->profile, .log = record_log, .log_priv = &log};
    nut_muxer_opts_tt opts = muxer_opts(job->file);
    opts.realtime_stream = job->realtime, opts.write_index = job->with_index;
    if (job->generated) nut_framecode_generate(movie_streams, opts.fti = table);
    job->file->len = 0;

    int finished = 0;
    nut_context_tt *nut = nut_muxer_init_ex(&opts, &extras, movie_streams, info);
    OR_STOP(nut ? 0 : NUT_ERR_OUT_OF_MEM);
    for (int i = 0; i < SHORT; i++) {
        const int frame = job->reorder ? i * 2 % SHORT + i / (SHORT / 2) : i;
        const nut_packet_tt packet = movie_packet(frame);
        OR_STOP(nut_write_frame_ex(nut, &packet, movie_data(frame), frame == 5 ? &side_data : NULL, job->reorder));
        if (i == 9) nut_write_info(nut, &(nut_info_packet_tt){.count = 1, .fields = &later});
        OR_STOP(nut_last_error(nut));
    }
    OR_STOP(nut_muxer_finish(nut));
    finished = 1;
stop:
    nut_muxer_uninit(nut);
    EQ(log.count[NUT_LOG_ERROR] > 0, !finished);
    if (finished) {
        nut_stream_header_tt *streams;
        OK(nut_read_headers(nut = nut_demuxer_init_memory(NULL, job->file->data, job->file->len), &streams, NULL));
        expect_rest(nut, 0, SHORT);
    }
    return finished;
}

TEST(in_a_muxer) { fail_each_allocation(write_file, &(struct job){new_output(), .with_index = 1}); }
TEST(in_a_muxer_with_a_table) { fail_each_allocation(write_file, &(struct job){new_output(), .generated = 1}); }
TEST(in_real_time) { fail_each_allocation(write_file, &(struct job){new_output(), .realtime = 1}); }
TEST(in_the_interleaver) {
    fail_each_allocation(write_file,
                         &(struct job){new_output(), .reorder = 1, .with_index = 1, .profile = NUT_PROFILE_V4});
}

static void count_info(void *count, nut_info_packet_tt *info) { *(int *)count += info->count; }

/* With `repeats`, a call that met a single failure must go on as if nothing had happened. */
#define STEP(call) \
    OR_STOP(({ \
        int err_ = (call); \
        err_ == NUT_ERR_OUT_OF_MEM && job->repeats ? (call) : err_; \
    }))

static int read_file(void *argument) {
    const struct job *job = argument;
    struct input in = {.data = job->file->data, .len = job->file->len, .arrived = job->file->len};
    nut_demuxer_opts_tt opts = job->pipe ? pipe_opts(&in) : file_opts(&in);
    int finished = 0, infos = 0;
    opts.new_info = count_info, opts.info_priv = &infos;
    nut_stream_header_tt *streams;
    nut_info_packet_tt *info;
    nut_packet_tt packet;

    nut_context_tt *nut = nut_demuxer_init(&opts);
    if (!nut) return 0;
    STEP(nut_read_headers(nut, &streams, &info));
    CHECK(info);
    expect_text(info->fields, "Title", "first");
    for (int frame = 0; frame < SHORT; frame++) {
        nut_side_data_tt side_data;
        const uint8_t *data;
        size_t len;
        STEP(nut_read_next_packet(nut, &packet));
        expect_packet(&packet, frame);
        STEP(nut_frame_side_data(nut, &side_data));
        EQ(side_data.meta_count, frame == 5 && job->profile == NUT_PROFILE_V4);
        STEP(nut_borrow_frame(nut, &data, &len));
        CHECK(!memcmp(data, movie_data(frame), packet.len));
    }
    EQ(infos, job->realtime);
    if (!job->pipe) {
        const nut_keyframe_tt *keys;
        size_t count;
        uint64_t max_pts;
        STEP(nut_seek(nut, 0.5, 0, NULL));
        STEP(nut_read_next_packet(nut, &packet));
        expect_packet(&packet, 20);
        STEP(nut_seek(nut, 0.5, NUT_SEEK_FORWARD, ((int[]){VIDEO, -1})));
        STEP(nut_duration(nut, &max_pts, NULL));
        STEP(nut_keyframes(nut, VIDEO, &keys, &count));
        STEP(nut_read_next_packet(nut, &packet));
        expect_packet(&packet, 40);
        CHECK(max_pts == movie_packet(SHORT - 1).pts && count == 4);
    }
    finished = 1;
stop:
    nut_demuxer_uninit(nut);
    CHECK(finished || heap.stay_failed || !job->repeats);
    return finished;
}

static void sweep_reading(struct job job, int lose_headers) {
    job.file = new_output();
    CHECK(write_file(&job));
    if (lose_headers) memset(job.file->data + 30, 0, 20);
    fail_each_allocation(read_file, &job);
}

TEST(in_a_demuxer_with_an_index) { sweep_reading((struct job){.with_index = 1, .repeats = 1}, 0); }
TEST(in_a_demuxer_without_an_index) { sweep_reading((struct job){.repeats = 1}, 0); }
TEST(in_a_demuxer_of_a_live_stream) { sweep_reading((struct job){.realtime = 1, .pipe = 1, .repeats = 1}, 0); }
TEST(in_the_search_for_spare_headers) { sweep_reading((struct job){.with_index = 1, .repeats = 1}, 1); }
TEST(in_side_data) { sweep_reading((struct job){.profile = NUT_PROFILE_V4, .repeats = 1}, 0); }
