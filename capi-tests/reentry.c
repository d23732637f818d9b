/* A callback that calls its own context gets an error, and the call that it interrupted goes on unharmed. */
#include "support.h"

static nut_context_tt *own;
static int attempts;
static int (*real_write)(void *, size_t, const uint8_t *);

static void call_own_context(void) {
    if (!own) return;
    nut_packet_tt packet = movie_packet(0);
    uint8_t payload[320];
    int len = sizeof payload;
    attempts++;
    nut_demuxer_uninit(own);
    nut_muxer_uninit(own);
    nut_set_log_callback(own, NULL, NULL);
    nut_write_frame(own, &packet, movie_data(0));
    EQ(nut_muxer_finish(own), NUT_ERR_INVALID_ARGUMENT);
    EQ(nut_read_frame(own, &len, payload), NUT_ERR_INVALID_ARGUMENT);
    EQ(nut_read_next_packet(own, &packet), NUT_ERR_INVALID_ARGUMENT);
    EQ(nut_seek(own, 0, 0, NULL), NUT_ERR_INVALID_ARGUMENT);
    EQ(nut_last_error(own), NUT_ERR_INVALID_ARGUMENT);
    CHECK(strstr(nut_last_error_message(own), "callback"));
}

static size_t on_read(void *in, size_t len, uint8_t *buf) { return call_own_context(), read_input(in, len, buf); }
static int on_write(void *out, size_t len, const uint8_t *buf) { return call_own_context(), real_write(out, len, buf); }
static void on_info(void *unused, nut_info_packet_tt *info) { (void)unused, (void)info, call_own_context(); }
static void *on_malloc(size_t size) { return call_own_context(), counted.malloc(size); }
static void on_free(void *block) { call_own_context(), counted.free(block); }

static void on_log(void *log, int level, int64_t offset, const char *message) {
    call_own_context();
    record_log(log, level, offset, message);
}

static void start_test(void) { own = NULL, attempts = 0; }

static void read_movie(nut_demuxer_opts_tt opts) {
    OK(nut_read_headers(own = nut_demuxer_init(&opts), NULL, NULL));
    expect_frames(own, 0, 40);
    CHECK(attempts > 0);
    EQ(nut_last_error(own), NUT_ERR_INVALID_ARGUMENT);
    CHECK(strstr(nut_last_error_message(own), "callback"));
    nut_demuxer_uninit(own);
}

TEST(from_read) {
    start_test();
    nut_demuxer_opts_tt opts = file_opts(new_input(movie(40, 1)));
    opts.input.read = on_read;
    read_movie(opts);
}

TEST(from_the_allocator) {
    start_test();
    nut_demuxer_opts_tt opts = file_opts(new_input(movie(40, 1)));
    opts.alloc.malloc = on_malloc, opts.alloc.free = on_free;
    read_movie(opts);
}

TEST(from_new_info) {
    start_test();
    struct output *out = new_output();
    const nut_muxer_opts_tt writer = realtime_opts(out);
    nut_info_field_tt title = text_field("Title", "later");
    nut_context_tt *nut = nut_muxer_init(&writer, movie_streams, NULL);
    write_frames(nut, 0, 20);
    nut_write_info(nut, &(nut_info_packet_tt){.count = 1, .fields = &title});
    write_frames(nut, 20, 40);
    nut_muxer_uninit(nut);
    nut_demuxer_opts_tt opts = pipe_opts(new_input(out));
    opts.new_info = on_info;
    read_movie(opts);
}

TEST(from_write_and_the_log) {
    start_test();
    struct output *out = new_output();
    struct log log = {0};
    nut_muxer_opts_tt opts = muxer_opts(out);
    real_write = opts.output.write, opts.output.write = on_write;
    own = nut_muxer_init(&opts, movie_streams, NULL);
    nut_set_log_callback(own, on_log, &log);
    write_frames(own, 0, 40);
    OK(nut_muxer_flush(own));
    CHECK(attempts > 0 && log.count[NUT_LOG_ERROR] > 0 && strstr(log.message, "callback"));
    nut_muxer_uninit(own);
    expect_movie(out, 40);
}

TEST(the_outer_error_stays_the_last) {
    start_test();
    struct output *out = new_output();
    struct log log = {0};
    nut_muxer_opts_tt opts = muxer_opts(out);
    real_write = opts.output.write, opts.output.write = on_write, out->room = 0;
    own = nut_muxer_init(&opts, movie_streams, NULL);
    nut_set_log_callback(own, on_log, &log);
    EQ(nut_muxer_finish(own), NUT_ERR_IO);
    EQ(nut_last_error(own), NUT_ERR_IO);
    nut_muxer_uninit(own);
}
