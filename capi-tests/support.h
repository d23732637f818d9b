/* What the C tests share: checks, a sample movie, and a host's input, output and allocator. */
#ifndef SUPPORT_H
#define SUPPORT_H

#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <nut.h>

#ifdef _WIN32
#define PRINTF_FORMAT gnu_printf
void *memmem(const void *bytes, size_t len, const void *wanted, size_t wanted_len);
#else
#define PRINTF_FORMAT printf
#endif

/* A program is a list of TESTs. It runs them all, or those that its arguments name. */
void add_test(const char *name, void (*body)(void));
#define TEST(name) \
    static void name(void); \
    __attribute__((constructor)) static void add_##name(void) { add_test(#name, name); } \
    static void name(void)

/* A check that fails ends its test, and the next test still runs. */
_Noreturn void fail(const char *file, int line, const char *format, ...) __attribute__((format(PRINTF_FORMAT, 3, 4)));
#define CHECK(condition) ((condition) ? (void)0 : fail(__FILE__, __LINE__, "%s", #condition))
#define COMPARE(left, op, right) \
    do { \
        const long long left_ = (long long)(left), right_ = (long long)(right); \
        if (!(left_ op right_)) fail(__FILE__, __LINE__, "%s is %lld, not %s %lld", #left, left_, #op, right_); \
    } while (0)
#define EQ(left, right) COMPARE(left, ==, right)
#define OK(call) EQ(call, NUT_ERR_NO_ERROR)
#define SAME_TEXT(left, right) \
    do { \
        const char *left_ = (left); \
        if (!left_ || strcmp(left_, right)) fail(__FILE__, __LINE__, "%s is \"%s\"", #left, left_ ? left_ : "NULL"); \
    } while (0)
#define COUNT(array) ((int)(sizeof(array) / sizeof *(array)))

/* Repeats `call` while it gives NUT_ERR_EAGAIN, and counts those in `stalls`. */
extern long stalls;
#define PATIENTLY(call) \
    ({ \
        int err_; \
        while ((err_ = (call)) == NUT_ERR_EAGAIN) stalls++; \
        err_; \
    })

/* Set by the environment's UNDER_VALGRIND. Long runs are made shorter there, and with SHORT_RUNS for an emulator. */
extern int under_valgrind, short_runs;
/* Memory that lasts until the test ends. It is full of junk, which valgrind knows as undefined. */
void *unset(size_t size);

/* Between these two calls stderr is kept, and the second returns it. */
void capture_stderr(void);
const char *captured_stderr(void);

struct log {
    int count[3];
    int64_t offset;
    char message[256];
};
void record_log(void *log, int level, int64_t offset, const char *message);

/* The host's allocator. Call number `fail_at`, counted from 1, fails; with `stay_failed` all later ones do too. */
extern struct heap {
    long calls, blocks, fail_at, failures;
    int stay_failed;
    size_t bytes, peak;
} heap;
extern const nut_alloc_tt counted;

/* What a muxer has written. Beyond `room`, `write` returns `refusal`. */
struct output {
    uint8_t *data;
    size_t len, last_write, room, most_per_write;
    int writes, refusals, refusal;
};
struct output *new_output(void);
nut_muxer_opts_tt muxer_opts(struct output *out);
nut_muxer_opts_tt realtime_opts(struct output *out);
/*
 * Files named *.nut are then given to the validator, as real-time streams if the name starts with "live".
 * Those and the ones named *.bin must have the same bytes on every port.
 */
void save(const struct output *out, const char *name);
struct output *load(const char *name);

extern const uint8_t MAIN_STARTCODE[8], SYNCPOINT_STARTCODE[8], INDEX_STARTCODE[8], INFO_STARTCODE[8];
int count_startcodes(const struct output *out, const uint8_t startcode[8]);
/* The offset of the first such startcode at or after `from`. */
size_t find_startcode(const struct output *out, const uint8_t startcode[8], size_t from);
/* In an intact movie: the offset of a frame's header, and of the last syncpoint before it. */
size_t find_frame(const struct output *file, int frame);
size_t syncpoint_before(const struct output *file, int frame);

/* What a demuxer reads. Only the first `arrived` bytes are there yet. `trickle` gives a byte at every other read. */
struct input {
    const uint8_t *data;
    size_t len, arrived, at, bytes_read;
    int trickle, reads, short_reads;
};
struct input *new_input(const struct output *file);
size_t read_input(void *input, size_t len, uint8_t *buf);
nut_off_tt seek_input(void *input, long long pos, int whence);
nut_demuxer_opts_tt file_opts(struct input *in);
nut_demuxer_opts_tt pipe_opts(struct input *in);
/* A demuxer that has read its headers. */
nut_context_tt *open_demuxer(nut_demuxer_opts_tt opts);

/*
 * The movie. Frame 2n is picture n, at n/25 s, and a keyframe if n is a multiple of 10.
 * Frame 2n + 1 is sound, 20 ms later, and always a keyframe. 500 frames last 10 s.
 */
enum { VIDEO, AUDIO, FRAMES = 500 };
extern const nut_stream_header_tt movie_streams[3];
nut_packet_tt movie_packet(int frame);
/* 1 MiB of noise, which differs from frame to frame. */
const uint8_t *movie_data(int frame);
void write_frames(nut_context_tt *nut, int from, int to);
void write_movie(nut_muxer_opts_tt opts, int frames);
struct output *movie(int frames, int with_index);
nut_info_field_tt text_field(const char *name, const char *text);

void expect_packet(const nut_packet_tt *packet, int frame);
void expect_text(const nut_info_field_tt *field, const char *name, const char *text);
/* The next frames are these of the movie, bytes included. */
void expect_frames(nut_context_tt *nut, int from, int to);
/* The same, and then the input ends with no damage; the demuxer is freed. */
void expect_rest(nut_context_tt *nut, int from, int to);
void expect_movie(const struct output *file, int frames);

#endif
