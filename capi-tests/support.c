#include "support.h"

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <unistd.h>

enum { MOST_BYTES = 4 << 20, NOISE_STEPS = 4099 };

long stalls;
int under_valgrind, short_runs;
struct heap heap;

static struct {
    const char *name;
    void (*body)(void);
} tests[64];
static int test_count, block_count, real_stderr;
static jmp_buf test_failed;
static void *blocks[1024];
static FILE *capture;
static uint8_t noise[(1 << 20) + NOISE_STEPS];

#ifdef _WIN32
void *memmem(const void *bytes, size_t len, const void *wanted, size_t wanted_len) {
    for (const char *at = bytes; len >= wanted_len; at++, len--)
        if (!memcmp(at, wanted, wanted_len)) return (void *)at;
    return NULL;
}
#endif

void add_test(const char *name, void (*body)(void)) {
    if (test_count == COUNT(tests)) abort();
    tests[test_count].name = name;
    tests[test_count++].body = body;
}

void fail(const char *file, int line, const char *format, ...) {
    va_list values;
    va_start(values, format);
    printf("%s:%d: ", file, line);
    vprintf(format, values);
    va_end(values);
    putchar('\n');
    longjmp(test_failed, 1);
}

static int passes(void (*body)(void)) {
    heap = (struct heap){0};
    stalls = 0;
    if (setjmp(test_failed)) return 0;
    body();
    EQ(heap.blocks, 0);
    return 1;
}

int main(int argc, char **argv) {
    uint32_t state = 1;
    for (size_t i = 0; i < sizeof noise; i++) noise[i] = (state = state * 1664525 + 1013904223) >> 24;
    under_valgrind = getenv("UNDER_VALGRIND") != NULL;
    short_runs = under_valgrind || getenv("SHORT_RUNS");
    setvbuf(stdout, NULL, _IONBF, 0);
    int ran = 0, failed = 0;
    for (int i = 0; i < test_count; i++) {
        int wanted = argc == 1;
        for (int arg = 1; arg < argc; arg++) wanted |= !strcmp(argv[arg], tests[i].name);
        if (!wanted) continue;
        const int passed = passes(tests[i].body);
        if (capture) fputs(captured_stderr(), stdout);
        while (block_count) free(blocks[--block_count]);
        printf("%s %s\n", passed ? "ok    " : "FAILED", tests[i].name);
        ran++;
        failed += !passed;
    }
    /* A program may have no test for this system. */
    return failed || (test_count && !ran);
}

static void *until_test_ends(size_t size) {
    CHECK(block_count < COUNT(blocks) && (blocks[block_count] = malloc(size)));
    return blocks[block_count++];
}

void *unset(size_t size) {
    void *block = until_test_ends(size);
    return under_valgrind ? block : memset(block, 0x5A, size);
}

void capture_stderr(void) {
    CHECK((capture = tmpfile()));
    real_stderr = dup(STDERR_FILENO);
    dup2(fileno(capture), STDERR_FILENO);
}

const char *captured_stderr(void) {
    static char text[4096];
    dup2(real_stderr, STDERR_FILENO);
    close(real_stderr);
    rewind(capture);
    text[fread(text, 1, sizeof text - 1, capture)] = 0;
    fclose(capture);
    capture = NULL;
    return text;
}

void record_log(void *priv, int level, int64_t offset, const char *message) {
    struct log *log = priv;
    log->count[level]++;
    log->offset = offset;
    snprintf(log->message, sizeof log->message, "%s", message);
}

/* Each block starts with its size, so a block that strays to the C library's `free` crashes. */
typedef union {
    size_t size;
    max_align_t alignment;
} block_header;

static void *resize(block_header *old, size_t size) {
    if (!size) abort();
    if (++heap.calls == heap.fail_at || (heap.failures && heap.stay_failed)) return heap.failures++, NULL;
    heap.bytes += size - (old ? old->size : 0);
    heap.blocks += !old;
    if (heap.bytes > heap.peak) heap.peak = heap.bytes;
    block_header *block = realloc(old, sizeof *block + size);
    if (!block) abort();
    block->size = size;
    return block + 1;
}

static void *counted_malloc(size_t size) { return resize(NULL, size); }
static void *counted_realloc(void *block, size_t size) { return resize((block_header *)block - 1, size); }

static void counted_free(void *block) {
    block_header *header = (block_header *)block - 1;
    heap.bytes -= header->size;
    heap.blocks--;
    free(header);
}

const nut_alloc_tt counted = {counted_malloc, counted_realloc, counted_free};

struct output *new_output(void) {
    struct output *out = until_test_ends(sizeof *out);
    *out = (struct output){.data = until_test_ends(MOST_BYTES), .room = MOST_BYTES, .most_per_write = MOST_BYTES};
    return out;
}

static int write_output(void *priv, size_t len, const uint8_t *buf) {
    struct output *out = priv;
    if (out->len == out->room) return out->refusals++, out->refusal;
    if (len > out->most_per_write) len = out->most_per_write;
    if (len > out->room - out->len) len = out->room - out->len;
    memcpy(out->data + out->len, buf, len);
    out->last_write = out->len;
    out->len += len;
    out->writes++;
    return (int)len;
}

nut_muxer_opts_tt muxer_opts(struct output *out) {
    return (nut_muxer_opts_tt){
        .output = {out, write_output}, .alloc = counted, .write_index = 1, .max_distance = 32768};
}

nut_muxer_opts_tt realtime_opts(struct output *out) {
    nut_muxer_opts_tt opts = muxer_opts(out);
    opts.realtime_stream = -1;
    return opts;
}

void save(const struct output *out, const char *name) {
    FILE *file = fopen(name, "wb");
    CHECK(file && fwrite(out->data, 1, out->len, file) == out->len && !fclose(file));
}

struct output *load(const char *name) {
    struct output *out = new_output();
    FILE *file = fopen(name, "rb");
    CHECK(file);
    out->len = fread(out->data, 1, out->room, file);
    CHECK(feof(file) && !fclose(file));
    return out;
}

const uint8_t MAIN_STARTCODE[8] = {'N', 'M', 0x7A, 0x56, 0x1F, 0x5F, 0x04, 0xAD};
const uint8_t SYNCPOINT_STARTCODE[8] = {'N', 'K', 0xE4, 0xAD, 0xEE, 0xCA, 0x45, 0x69};
const uint8_t INDEX_STARTCODE[8] = {'N', 'X', 0xDD, 0x67, 0x2F, 0x23, 0xE6, 0x4E};
const uint8_t INFO_STARTCODE[8] = {'N', 'I', 0xAB, 0x68, 0xB5, 0x96, 0xBA, 0x78};

size_t find_startcode(const struct output *out, const uint8_t startcode[8], size_t from) {
    const uint8_t *found = memmem(out->data + from, out->len - from, startcode, 8);
    return found ? (size_t)(found - out->data) : out->len;
}

int count_startcodes(const struct output *out, const uint8_t startcode[8]) {
    int count = 0;
    for (size_t at = 0; (at = find_startcode(out, startcode, at)) < out->len; at++) count++;
    return count;
}

size_t find_frame(const struct output *file, int frame) {
    nut_context_tt *nut = open_demuxer(pipe_opts(new_input(file)));
    nut_frame_details_tt details = {.size = sizeof details};
    expect_frames(nut, 0, frame + 1);
    OK(nut_frame_details(nut, &details));
    nut_demuxer_uninit(nut);
    return details.position;
}

size_t syncpoint_before(const struct output *file, int frame) {
    size_t at = find_frame(file, frame);
    while (memcmp(file->data + at, SYNCPOINT_STARTCODE, 8)) at--;
    return at;
}

struct input *new_input(const struct output *file) {
    struct input *in = until_test_ends(sizeof *in);
    *in = (struct input){.data = file->data, .len = file->len, .arrived = file->len};
    return in;
}

size_t read_input(void *priv, size_t len, uint8_t *buf) {
    struct input *in = priv;
    size_t count = in->at < in->arrived ? in->arrived - in->at : 0;
    if (count > len) count = len;
    if (in->reads++, in->trickle && count) count = in->reads & 1;
    if (count) memcpy(buf, in->data + in->at, count);
    in->at += count;
    in->bytes_read += count;
    in->short_reads += count < len;
    return count;
}

nut_off_tt seek_input(void *priv, long long pos, int whence) {
    struct input *in = priv;
    pos += whence == SEEK_CUR ? in->at : whence == SEEK_END ? in->len : 0;
    return pos < 0 ? -1 : (nut_off_tt)(in->at = pos);
}

static int input_ended(void *priv) { return ((struct input *)priv)->at >= ((struct input *)priv)->len; }

nut_demuxer_opts_tt file_opts(struct input *in) {
    return (nut_demuxer_opts_tt){.input = {in, read_input, seek_input, input_ended, in->at},
                                 .alloc = counted,
                                 .read_index = 1,
                                 .cache_syncpoints = 1};
}

nut_demuxer_opts_tt pipe_opts(struct input *in) {
    nut_demuxer_opts_tt opts = file_opts(in);
    opts.input.seek = NULL;
    return opts;
}

nut_context_tt *open_demuxer(nut_demuxer_opts_tt opts) {
    nut_context_tt *nut = nut_demuxer_init(&opts);
    nut_stream_header_tt *streams;
    OK(PATIENTLY(nut_read_headers(nut, &streams, NULL)));
    return nut;
}

const nut_stream_header_tt movie_streams[3] = {
    {.type = NUT_VIDEO_CLASS,
     .fourcc_len = 4,
     .fourcc = (uint8_t *)"FMP4",
     .time_base = {1, 25},
     .fixed_fps = 1,
     .codec_specific_len = 6,
     .codec_specific = (uint8_t *)"global",
     .width = 64,
     .height = 48,
     .sample_width = 4,
     .sample_height = 3,
     .colorspace_type = 2},
    {.type = NUT_AUDIO_CLASS,
     .fourcc_len = 2,
     .fourcc = (uint8_t *)"\x07",
     .time_base = {1, 8000},
     .samplerate_num = 8000,
     .samplerate_denom = 1,
     .channel_count = 1},
    {.type = -1},
};

nut_packet_tt movie_packet(int frame) {
    const uint64_t n = frame / 2;
    if (frame % 2) return (nut_packet_tt){.len = 320, .stream = AUDIO, .pts = n * 320 + 160, .flags = NUT_FLAG_KEY};
    if (n % 10) return (nut_packet_tt){.len = 1 + n * 37 % 700, .stream = VIDEO, .pts = n};
    return (nut_packet_tt){.len = 5000, .stream = VIDEO, .pts = n, .flags = NUT_FLAG_KEY};
}

const uint8_t *movie_data(int frame) { return noise + frame % NOISE_STEPS; }

void write_frames(nut_context_tt *nut, int from, int to) {
    for (int frame = from; frame < to; frame++) {
        const nut_packet_tt packet = movie_packet(frame);
        nut_write_frame(nut, &packet, movie_data(frame));
    }
}

void write_movie(nut_muxer_opts_tt opts, int frames) {
    nut_context_tt *nut = nut_muxer_init(&opts, movie_streams, NULL);
    write_frames(nut, 0, frames);
    OK(nut_last_error(nut));
    nut_muxer_uninit(nut);
}

struct output *movie(int frames, int with_index) {
    struct output *out = new_output();
    nut_muxer_opts_tt opts = muxer_opts(out);
    opts.write_index = with_index;
    opts.alloc.malloc = NULL;
    write_movie(opts, frames);
    return out;
}

nut_info_field_tt text_field(const char *name, const char *text) {
    nut_info_field_tt field = {.type = "UTF-8", .val = strlen(text), .data = (uint8_t *)text};
    strcpy(field.name, name);
    return field;
}

void expect_packet(const nut_packet_tt *packet, int frame) {
    const nut_packet_tt right = movie_packet(frame);
    EQ(packet->stream, right.stream);
    EQ(packet->pts, right.pts);
    EQ(packet->len, right.len);
    EQ(packet->flags, right.flags);
}

void expect_text(const nut_info_field_tt *field, const char *name, const char *text) {
    SAME_TEXT(field->type, "UTF-8");
    SAME_TEXT(field->name, name);
    EQ(field->val, strlen(text));
    CHECK(!memcmp(field->data, text, strlen(text)));
}

void expect_frames(nut_context_tt *nut, int from, int to) {
    for (int frame = from; frame < to; frame++) {
        uint8_t data[5000];
        nut_packet_tt packet;
        OK(PATIENTLY(nut_read_next_packet(nut, &packet)));
        expect_packet(&packet, frame);
        int missing = packet.len;
        OK(PATIENTLY(nut_read_frame(nut, &missing, data + packet.len - missing)));
        EQ(missing, 0);
        CHECK(!memcmp(data, movie_data(frame), packet.len));
    }
}

void expect_rest(nut_context_tt *nut, int from, int to) {
    nut_packet_tt packet;
    uint64_t regions;
    expect_frames(nut, from, to);
    EQ(PATIENTLY(nut_read_next_packet(nut, &packet)), NUT_ERR_EOF);
    OK(nut_damage_counts(nut, &regions, NULL));
    EQ(regions, 0);
    nut_demuxer_uninit(nut);
}

void expect_movie(const struct output *file, int frames) {
    expect_rest(open_demuxer(file_opts(new_input(file))), 0, frames);
}
