/* A context with the host's allocator never calls the C library's, which this program replaces to count. glibc only. */
#include <errno.h>

#include "support.h"

#ifdef __GLIBC__
void *__libc_malloc(size_t), *__libc_calloc(size_t, size_t), *__libc_realloc(void *, size_t),
    *__libc_memalign(size_t, size_t);
static volatile long libc_calls;

void *malloc(size_t size) { return libc_calls++, __libc_malloc(size); }
void *calloc(size_t count, size_t size) { return libc_calls++, __libc_calloc(count, size); }
void *realloc(void *block, size_t size) { return libc_calls++, __libc_realloc(block, size); }
int posix_memalign(void **block, size_t alignment, size_t size) {
    return libc_calls++, (*block = __libc_memalign(alignment, size)) ? 0 : ENOMEM;
}

/* The host's allocator makes one call of the C library for each of its own. */
static long stray_calls(void) { return libc_calls - heap.calls; }

static void read_all(nut_demuxer_opts_tt opts) {
    nut_context_tt *nut = nut_demuxer_init(&opts);
    nut_stream_header_tt *streams;
    nut_info_packet_tt *info;
    nut_packet_tt packet;
    const uint8_t *data;
    size_t len;
    int frames = 0;
    OK(nut_demuxer_set_flags(nut, NUT_READ_ANY_FORMAT));
    OK(nut_read_headers(nut, &streams, &info));
    while (!nut_read_next_packet(nut, &packet) && !nut_borrow_frame(nut, &data, &len)) frames++;
    COMPARE(frames, >=, 10);
    nut_seek(nut, 0.5, 0, (int[]){0, -1});
    nut_duration(nut, NULL, NULL);
    nut_keyframes(nut, 0, NULL, NULL);
    nut_demuxer_uninit(nut);
}

static long stray_calls_with(nut_alloc_tt alloc, int realtime, int with_index) {
    struct output *out = new_output();
    struct input *in = new_input(out);
    nut_info_field_tt title = text_field("Title", "bad \xFF text");
    const nut_info_packet_tt info[] = {{.count = 1, .fields = &title}, {.count = -1}};
    nut_muxer_opts_tt writer = muxer_opts(out);
    nut_demuxer_opts_tt reader = file_opts(in);
    writer.alloc = reader.alloc = alloc, writer.realtime_stream = realtime, writer.write_index = with_index;
    capture_stderr();

    const long before = stray_calls();
    nut_context_tt *nut = nut_muxer_init(&writer, movie_streams, info);
    for (int i = 0; i < 3000; i++) {
        const nut_packet_tt packet = movie_packet(i ^ 1);
        nut_write_frame_reorder(nut, &packet, movie_data(i ^ 1));
    }
    nut_write_info(nut, info);
    out->room = out->len + (realtime ? 0 : 100000);
    write_frames(nut, 3000, 3002); /* In real time this fails, and prints. */
    nut_muxer_uninit(nut);
    memset(out->data + 100000, 0, 9000);
    in->len = in->arrived = out->len;
    read_all(reader);
    const long calls = stray_calls() - before;
    EQ(*captured_stderr() != 0, realtime);
    return calls;
}

TEST(nut_takes_all_its_memory_from_the_host) {
    EQ(stray_calls_with(counted, 0, 1), 0);
    EQ(stray_calls_with(counted, 0, 0), 0);
    EQ(stray_calls_with(counted, 1, 0), 0);
    COMPARE(stray_calls_with((nut_alloc_tt){0}, 0, 1), >, 10);
}

TEST(so_do_the_other_containers) {
    const char *names[] = {"2004.in", "avi.in", "ogg.in", "rm.in"};
    for (int i = 0; i < COUNT(names); i++) {
        const nut_demuxer_opts_tt opts = file_opts(new_input(load(names[i])));
        const long before = stray_calls();
        read_all(opts);
        EQ(stray_calls(), before);
    }
}
#endif
