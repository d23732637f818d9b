/* Long streams and large files, in little memory. */
#include "support.h"

static int many(void) { return short_runs ? 10000 : 1000000; }

/* A pipe whose writer is a real-time muxer, which makes the next frame when the reader has taken the last. */
struct loop {
    struct output *out;
    struct input in;
    nut_context_tt *muxer;
    int written, audio_flags;
};

static size_t read_loop(void *priv, size_t len, uint8_t *buf) {
    struct loop *loop = priv;
    size_t done = 0;
    while ((done += read_input(&loop->in, len - done, buf + done)) < len) {
        nut_packet_tt packet = movie_packet(loop->written);
        if (packet.stream == AUDIO) packet.flags = loop->audio_flags;
        loop->out->len = loop->in.at = 0;
        nut_write_frame_reorder(loop->muxer, &packet, movie_data(loop->written++));
        loop->in.arrived = loop->out->len;
    }
    return len;
}

TEST(a_live_muxer_and_a_demuxer_on_a_pipe_stop_allocating) {
    for (int audio_flags = 0; audio_flags <= NUT_FLAG_KEY; audio_flags++) {
        struct loop loop = {.out = new_output(), .audio_flags = audio_flags};
        const nut_muxer_opts_tt opts = realtime_opts(loop.out);
        loop.muxer = nut_muxer_init(&opts, movie_streams, NULL);
        loop.in = *new_input(loop.out);
        nut_context_tt *nut = open_demuxer((nut_demuxer_opts_tt){
            .input = {.priv = &loop, .read = read_loop}, .alloc = counted, .read_index = 1, .cache_syncpoints = 1});
        struct heap early = {0};
        for (int frame = 0; frame < many(); frame++) {
            nut_packet_tt packet;
            uint8_t data[5000];
            OK(nut_read_next_packet(nut, &packet));
            EQ(packet.pts, movie_packet(frame).pts);
            OK(nut_read_frame(nut, &packet.len, data));
            if (frame == 2000) early = heap;
        }
        EQ(heap.calls, early.calls);
        EQ(heap.bytes, early.bytes);
        COMPARE(heap.peak, <, 1 << 20);
        nut_demuxer_uninit(nut);
        nut_muxer_uninit(loop.muxer);
    }
}

TEST(a_demuxer_of_a_file_with_no_index_or_cache_does_not_grow) {
    const int frames = short_runs ? 10000 : 50000;
    struct output *file = new_output();
    nut_muxer_opts_tt writer = muxer_opts(file);
    writer.max_distance = 32; /* A syncpoint before each frame. */
    nut_context_tt *nut = nut_muxer_init(&writer, movie_streams, NULL);
    nut_packet_tt packet = {.len = 24, .flags = NUT_FLAG_KEY};
    for (; packet.pts < (uint64_t)frames; packet.pts++) nut_write_frame(nut, &packet, movie_data(0));
    OK(nut_muxer_finish(nut));
    nut_muxer_uninit(nut);

    nut_demuxer_opts_tt opts = file_opts(new_input(file));
    opts.read_index = opts.cache_syncpoints = 0;
    nut = open_demuxer(opts);
    struct heap early = {0};
    for (int frame = 0; frame < frames; frame++) {
        OK(nut_read_next_packet(nut, &packet));
        if (frame == 3000) early = heap;
    }
    COMPARE(heap.bytes, <, early.bytes + 1024); /* The input buffer fits itself to what straddles its end. */
    COMPARE(heap.calls - early.calls, <, 64);   /* Spare headers are parsed, to be compared with the first. */
    nut_demuxer_uninit(nut);
}

static int discard(void *priv, size_t len, const uint8_t *buf) { return (void)priv, (void)buf, (int)len; }

TEST(a_muxer_allocates_only_to_grow_its_index) {
    const nut_muxer_opts_tt opts = {.output.write = discard, .alloc = counted, .write_index = 1};
    nut_context_tt *nut = nut_muxer_init(&opts, movie_streams, NULL);
    write_frames(nut, 0, 4000);
    const long early = heap.calls;
    write_frames(nut, 4000, many());
    OK(nut_muxer_finish(nut));
    COMPARE(heap.calls - early, <, 64);
    nut_muxer_uninit(nut);
}

/* A file that stores only what is not a payload; those are all the same bytes, and the muxer passes them straight on.
 */
enum { PICTURE = 1 << 20, PICTURES = 5000 };
struct sparse {
    struct piece {
        int64_t offset;
        const uint8_t *data;
    } pieces[3 * PICTURES];
    int count;
    int64_t size, at, bytes_read;
    struct output *store;
};

static int write_sparse(void *priv, size_t len, const uint8_t *buf) {
    struct sparse *file = priv;
    if (buf != movie_data(0)) {
        if (len > file->store->room - file->store->len) return -1;
        buf = memcpy(file->store->data + file->store->len, buf, len);
        file->store->len += len;
    }
    if (file->count + 1 == COUNT(file->pieces)) return -1;
    file->pieces[file->count++] = (struct piece){file->size, buf};
    file->pieces[file->count].offset = file->size += len;
    return (int)len;
}

static size_t read_sparse(void *priv, size_t len, uint8_t *buf) {
    struct sparse *file = priv;
    const struct piece *piece = file->pieces;
    for (int step = 1 << 14; step; step /= 2)
        if (piece - file->pieces + step < file->count && piece[step].offset <= file->at) piece += step;
    size_t done = 0;
    for (; done < len && file->at < file->size; piece++) {
        size_t count = piece[1].offset - file->at;
        if (count > len - done) count = len - done;
        memcpy(buf + done, piece->data + (file->at - piece->offset), count);
        done += count, file->at += count;
    }
    file->bytes_read += done;
    return done;
}

static nut_off_tt seek_sparse(void *priv, long long pos, int whence) {
    struct sparse *file = priv;
    return file->at = pos + (whence == SEEK_CUR ? file->at : whence == SEEK_END ? file->size : 0);
}

TEST(a_file_over_4_gib_is_written_read_and_sought_in) {
    struct sparse *file = memset(unset(sizeof *file), 0, sizeof *file);
    file->store = new_output();
    const nut_muxer_opts_tt opts = {.output = {file, write_sparse}, .alloc = counted, .write_index = 1};
    nut_context_tt *nut = nut_muxer_init(&opts, movie_streams, NULL);
    for (int pts = 0; pts < PICTURES; pts++)
        nut_write_frame(nut, &(nut_packet_tt){.len = PICTURE, .pts = pts, .flags = pts % 4 == 0}, movie_data(0));
    OK(nut_muxer_finish(nut));
    nut_muxer_uninit(nut);
    COMPARE(file->size, >, 1ll << 32);
    save(file->store, "over-4-gib-without-payloads.bin");

    uint8_t *data = unset(PICTURE);
    for (int read_index = 0; read_index <= 1; read_index++) {
        file->at = file->bytes_read = 0;
        nut = open_demuxer((nut_demuxer_opts_tt){
            .input = {file, read_sparse, seek_sparse}, .alloc = counted, .read_index = read_index});
        const int targets[] = {4999, 2050, 4097, 1};
        for (int i = 0; i < COUNT(targets); i++) {
            nut_packet_tt packet;
            nut_frame_details_tt details = {.size = sizeof details};
            OK(nut_seek(nut, targets[i] / 25.0, 0, (int[]){VIDEO, -1}));
            OK(nut_read_next_packet(nut, &packet));
            OK(nut_frame_details(nut, &details));
            EQ(packet.pts, targets[i] / 4 * 4);
            EQ(details.position / PICTURE, packet.pts);
            OK(nut_read_frame(nut, &packet.len, data));
            CHECK(!memcmp(data, movie_data(0), PICTURE));
        }
        COMPARE(file->bytes_read, <, (read_index ? 5 : 100) * PICTURE);

        nut_packet_tt packet;
        for (int pts = 1; pts < PICTURES; pts++)
            CHECK(!nut_read_next_packet(nut, &packet) && packet.pts == (uint64_t)pts);
        expect_rest(nut, 0, 0);
    }
}
