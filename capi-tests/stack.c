/* No call takes more than 32 kB of stack. Each test runs on a thread of 64 KiB, whose stack is painted beforehand. */
#include "support.h"

#ifndef _WIN32
#include <limits.h>
#include <pthread.h>
#include <sys/mman.h>
#include <unistd.h>

enum { BUDGET = 32000, PAINT = 0xA5 };

/* `work` returns 0 or an error code, since a failed check cannot jump out of a thread. */
struct job {
    int (*work)(const struct job *);
    const char *name;
    nut_demuxer_opts_tt reader;
    nut_muxer_opts_tt writer;
    int profile, result;
    uintptr_t top;
};

static void *start(void *argument) {
    struct job *job = argument;
    job->top = (uintptr_t)__builtin_frame_address(0);
    job->result = job->work(job);
    return NULL;
}

static void expect_small_stack(struct job job) {
    const size_t guard = sysconf(_SC_PAGESIZE), size = PTHREAD_STACK_MIN > 65536 ? PTHREAD_STACK_MIN : 65536;
    uint8_t *block = mmap(NULL, guard + size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    CHECK(block != MAP_FAILED && !mprotect(block, guard, PROT_NONE));
    uint8_t *deepest = memset(block + guard, PAINT, size);
    pthread_attr_t attributes;
    pthread_t thread;
    CHECK(!pthread_attr_init(&attributes) && !pthread_attr_setstack(&attributes, deepest, size));
    CHECK(!pthread_create(&thread, &attributes, start, &job) && !pthread_join(thread, NULL));
    while (*deepest == PAINT) deepest++;
    const size_t used = job.top - (uintptr_t)deepest;
    munmap(block, guard + size);
    printf("       %s: %zu bytes\n", job.name, used);
    OK(job.result);
    COMPARE(used, <=, BUDGET);
}

static int play(const struct job *job) {
    static uint8_t payload[1 << 20];
    nut_demuxer_opts_tt opts = job->reader;
    nut_context_tt *nut = nut_demuxer_init(&opts);
    struct log log = {0};
    nut_info_packet_tt *info;
    nut_packet_tt packet;
    nut_set_log_callback(nut, record_log, &log);
    nut_demuxer_set_flags(nut, NUT_READ_ANY_FORMAT);
    int frames = 0, err = nut_read_headers(nut, NULL, &info);
    while (!err && !(err = nut_read_next_packet(nut, &packet))) {
        nut_frame_side_data(nut, NULL);
        nut_stream_details(nut, packet.stream, &(nut_stream_details_tt){.size = sizeof(nut_stream_details_tt)});
        if (frames > 4) nut_frame_details(nut, &(nut_frame_details_tt){.size = sizeof(nut_frame_details_tt)});
        err = frames++ % 2 ? nut_read_frame(nut, &packet.len, payload)
                           : nut_borrow_frame(nut, &(const uint8_t *){NULL}, &(size_t){0});
    }
    if (err == NUT_ERR_EOF && frames >= 10) err = 0;
    nut_seek(nut, 0.5, 0, NULL);
    nut_read_next_packet(nut, &packet);
    nut_seek_pts(nut, 0, 1, NUT_SEEK_FORWARD);
    nut_duration(nut, NULL, NULL);
    nut_time_range(nut, &(nut_time_tt){0}, &(nut_time_tt){0});
    nut_keyframes(nut, 0, NULL, NULL);
    nut_demuxer_uninit(nut);
    return err;
}

static void play_every_way(const char *name, const struct output *file) {
    struct job job = {play, name, .reader = file_opts(new_input(file))};
    expect_small_stack(job);
    job.reader = file_opts(new_input(file)), job.reader.read_index = 0;
    expect_small_stack(job);
    job.reader = pipe_opts(new_input(file));
    expect_small_stack(job);
}

TEST(reading_every_container) {
    const char *names[] = {"ffmpeg.in", "2004.in", "avi.in", "ogg.in", "rm.in"};
    for (int i = 0; i < COUNT(names); i++) play_every_way(names[i], load(names[i]));
}

TEST(recovering_from_damage) {
    struct output *file = movie(FRAMES, 1);
    memset(file->data + file->len / 2, 0, 9000);
    memset(file->data + 30, 0, 20);
    play_every_way("damaged", file);
}

static int record(const struct job *job) {
    static nut_frame_table_input_tt table[256];
    nut_info_field_tt title = text_field("Title", "small");
    const nut_info_packet_tt info[] = {{.count = 1, .fields = &title}, {.count = -1}};
    const nut_side_data_tt side_data = {.meta_count = 1, .meta = &title};
    struct log log = {0};
    const nut_muxer_extras_tt extras = {sizeof extras, job->profile, .log = record_log, .log_priv = &log};
    nut_muxer_opts_tt opts = job->writer;
    if (job->profile == NUT_PROFILE_V2) nut_framecode_generate(movie_streams, opts.fti = table);
    nut_context_tt *nut = nut_muxer_init_ex(&opts, &extras, movie_streams, info);
    int err = 0;
    for (int frame = 0; frame < FRAMES && !err; frame++) {
        const nut_packet_tt packet = movie_packet(frame);
        err = nut_write_frame_ex(nut, &packet, movie_data(frame), &side_data, job->profile == NUT_PROFILE_V4);
    }
    nut_write_info(nut, info);
    if (!err) err = nut_muxer_finish(nut);
    nut_muxer_uninit(nut);
    return err;
}

TEST(writing) {
    for (int profile = NUT_PROFILE_V3; profile <= NUT_PROFILE_V4; profile++) {
        struct job job = {record, "file", .writer = muxer_opts(new_output()), .profile = profile};
        job.writer.write_index = 1;
        expect_small_stack(job);
        job.name = "real time", job.writer = realtime_opts(new_output());
        expect_small_stack(job);
    }
}
#endif
