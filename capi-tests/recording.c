/* How long a muxer holds frames back, and how its warnings reach the host. */
#include "support.h"

/* The bytes that the output has after six seconds of the movie, which are far less than 1 MiB. */
static size_t written_early(int flags) {
    struct output *out = new_output();
    const nut_muxer_opts_tt opts = muxer_opts(out);
    const nut_muxer_extras_tt extras = {.size = sizeof extras, .flags = flags};
    nut_context_tt *nut = nut_muxer_init_ex(&opts, &extras, movie_streams, NULL);
    write_frames(nut, 0, 300);
    const size_t len = out->len;
    nut_muxer_uninit(nut);
    expect_movie(out, 300);
    return len;
}

TEST(only_the_long_sample_holds_back_more_than_three_seconds) {
    EQ(written_early(NUT_WRITE_LONG_SAMPLE), 0);
    COMPARE(written_early(0), >, 0);
}

TEST(a_warning_is_logged_once_even_to_a_log_that_is_set_after_init) {
    static nut_stream_header_tt streams[301];
    for (int i = 0; i < 300; i++) streams[i] = movie_streams[VIDEO];
    streams[300].type = -1;
    for (int from_init = 0; from_init <= 1; from_init++) {
        struct log log = {0};
        const nut_muxer_opts_tt opts = muxer_opts(new_output());
        const nut_muxer_extras_tt extras = {sizeof extras, .log = from_init ? record_log : NULL, .log_priv = &log};
        nut_context_tt *nut = nut_muxer_init_ex(&opts, &extras, streams, NULL);
        EQ(log.count[NUT_LOG_WARNING], from_init);
        nut_set_log_callback(nut, record_log, &log);
        write_frames(nut, 0, 1);
        OK(nut_last_error(nut));
        nut_muxer_uninit(nut);
        CHECK(log.count[NUT_LOG_WARNING] == 1 && strstr(log.message, "256 streams"));
    }
}
