#include "driver_libnut.h"

#include <dlfcn.h>
#include <stdlib.h>

#include "util.h"

struct reader {
    const struct libnut *lib;
    const struct workload *work;
    nut_context_tt *demuxer;
    uint8_t *buffer; /* NULL when frames are borrowed */
};

static void *required(void *handle, const char *symbol)
{
    void *address = dlsym(handle, symbol);
    if (!address)
        die("%s", dlerror());
    return address;
}

struct libnut libnut_load(const char *name, const char *path)
{
    /* Both libraries export the same names; each must call its own. */
    void *handle = dlopen(path, RTLD_NOW | RTLD_LOCAL | RTLD_DEEPBIND);
    if (!handle)
        die("%s", dlerror());
    return (struct libnut){
        .name = name,
        .muxer_init = required(handle, "nut_muxer_init"),
        .write_frame = required(handle, "nut_write_frame"),
        .muxer_uninit = required(handle, "nut_muxer_uninit"),
        .demuxer_init = required(handle, "nut_demuxer_init"),
        .read_headers = required(handle, "nut_read_headers"),
        .read_next_packet = required(handle, "nut_read_next_packet"),
        .read_frame = required(handle, "nut_read_frame"),
        .seek = required(handle, "nut_seek"),
        .demuxer_uninit = required(handle, "nut_demuxer_uninit"),
        .error = required(handle, "nut_error"),
        .demuxer_init_memory = dlsym(handle, "nut_demuxer_init_memory"),
        .borrow_frame = dlsym(handle, "nut_borrow_frame"),
        .demuxer_init_fd = dlsym(handle, "nut_demuxer_init_fd"),
        .muxer_init_fd = dlsym(handle, "nut_muxer_init_fd"),
    };
}

static void check(const struct libnut *lib, int result, const char *call)
{
    if (result != NUT_ERR_NO_ERROR)
        die("%s: %s: %s", lib->name, call, lib->error(result));
}

static int write_callback(void *file, size_t size, const uint8_t *data)
{
    file_append(file, data, size);
    return (int)size;
}

static size_t read_callback(void *file, size_t size, uint8_t *data)
{
    return file_read(file, data, size);
}

/* Without an `eof` callback a short read is the end, so a pipe is read until the request is filled. */
static size_t fill_callback(void *file, size_t size, uint8_t *data)
{
    size_t done = 0;
    for (size_t count; done < size && (count = file_read(file, data + done, size - done));)
        done += count;
    return done;
}

static off_t seek_callback(void *file, long long offset, int whence)
{
    return file_seek(file, offset, whence);
}

nut_context_tt *libnut_start_muxer(const struct libnut *lib, const struct workload *work, nut_muxer_opts_tt options,
                                   int fd)
{
    nut_stream_header_tt headers[MAX_STREAMS + 1];
    for (int i = 0; i < work->stream_count; i++) {
        const struct stream *stream = &work->streams[i];
        headers[i] = (nut_stream_header_tt){
            .type = stream->channels ? NUT_AUDIO_CLASS : NUT_VIDEO_CLASS,
            .fourcc_len = sizeof stream->tag,
            .fourcc = (uint8_t *)stream->tag,
            .time_base = {1, stream->rate},
            .decode_delay = stream->decode_delay,
            .width = stream->width,
            .height = stream->height,
            .samplerate_num = stream->rate,
            .samplerate_denom = 1,
            .channel_count = stream->channels,
        };
    }
    headers[work->stream_count] = (nut_stream_header_tt){.type = -1};

    options.alloc = lib->alloc;
    options.max_distance = 32768;
    nut_context_tt *muxer =
        fd < 0 ? lib->muxer_init(&options, headers, NULL) : lib->muxer_init_fd(&options, NULL, headers, NULL, fd);
    if (!muxer)
        die("%s: nut_muxer_init failed", lib->name);
    return muxer;
}

void libnut_write(const struct libnut *lib, nut_context_tt *muxer, const struct frame *frame)
{
    nut_packet_tt packet = {
        .len = frame->size, .stream = frame->stream, .pts = frame->pts, .flags = frame->key ? NUT_FLAG_KEY : 0,
    };
    lib->write_frame(muxer, &packet, frame->data);
}

static void libnut_mux(const struct contender *self, const struct workload *work, struct file *file, bool index)
{
    const struct libnut *lib = self->driver_data;
    nut_muxer_opts_tt options = {.output = {.priv = file, .write = write_callback}, .write_index = index};
    nut_context_tt *muxer = libnut_start_muxer(lib, work, options, lib->muxer_init_fd ? file->fd : -1);
    for (size_t i = 0; i < work->frame_count; i++)
        libnut_write(lib, muxer, &work->frames[i]);
    lib->muxer_uninit(muxer);
}

/* What players ask for. */
static nut_demuxer_opts_tt demuxer_options(const struct libnut *lib)
{
    return (nut_demuxer_opts_tt){.alloc = lib->alloc, .read_index = 1, .cache_syncpoints = 1};
}

static struct reader *start_reader(const struct libnut *lib, const struct workload *work, nut_context_tt *demuxer)
{
    if (!demuxer)
        die("%s: no demuxer was created", lib->name);
    nut_stream_header_tt *headers;
    check(lib, lib->read_headers(demuxer, &headers, NULL), "nut_read_headers");
    struct reader *reader = allocate(1, sizeof *reader);
    *reader = (struct reader){.lib = lib, .work = work, .demuxer = demuxer};
    return reader;
}

static struct reader *with_buffer(struct reader *reader)
{
    reader->buffer = allocate(reader->work->largest_frame, 1);
    return reader;
}

void *libnut_open_input(const struct libnut *lib, const struct workload *work, nut_input_stream_tt input)
{
    nut_demuxer_opts_tt options = demuxer_options(lib);
    options.input = input;
    return with_buffer(start_reader(lib, work, lib->demuxer_init(&options)));
}

static void *libnut_open(const struct contender *self, const struct workload *work, struct file *file)
{
    const struct libnut *lib = self->driver_data;
    if (file->medium != MEMORY && lib->demuxer_init_fd) {
        nut_demuxer_opts_tt options = demuxer_options(lib);
        return with_buffer(start_reader(lib, work, lib->demuxer_init_fd(&options, file->fd)));
    }
    nut_input_stream_tt input = {.priv = file, .read = read_callback, .seek = seek_callback};
    if (file->medium == PIPE)
        input = (nut_input_stream_tt){.priv = file, .read = fill_callback};
    return libnut_open_input(lib, work, input);
}

static void *libnut_open_memory(const struct contender *self, const struct workload *work, struct file *file)
{
    const struct libnut *lib = self->driver_data;
    nut_demuxer_opts_tt options = demuxer_options(lib);
    return start_reader(lib, work, lib->demuxer_init_memory(&options, file->data, file->size));
}

static inline bool next_header(const struct reader *reader, struct frame *frame)
{
    nut_packet_tt packet;
    int result = reader->lib->read_next_packet(reader->demuxer, &packet);
    if (result == NUT_ERR_EOF)
        return false;
    check(reader->lib, result, "nut_read_next_packet");
    if (packet.len < 0 || packet.len > reader->work->largest_frame)
        die("%s: read a frame of %d bytes, which was never written", reader->lib->name, packet.len);
    frame->size = packet.len;
    frame->stream = packet.stream;
    frame->pts = packet.pts;
    frame->key = packet.flags & NUT_FLAG_KEY;
    return true;
}

static bool libnut_next(void *opaque, struct frame *frame)
{
    struct reader *reader = opaque;
    if (!next_header(reader, frame))
        return false;
    int missing = frame->size;
    check(reader->lib, reader->lib->read_frame(reader->demuxer, &missing, reader->buffer), "nut_read_frame");
    frame->data = reader->buffer;
    return true;
}

static bool libnut_next_borrowed(void *opaque, struct frame *frame)
{
    struct reader *reader = opaque;
    if (!next_header(reader, frame))
        return false;
    size_t size;
    check(reader->lib, reader->lib->borrow_frame(reader->demuxer, &frame->data, &size), "nut_borrow_frame");
    frame->size = (int)size;
    return true;
}

static bool libnut_seek(void *opaque, int stream, int64_t pts)
{
    struct reader *reader = opaque;
    const int active[] = {stream, -1};
    /* The middle of the tick, so that no library's rounding picks another one. */
    double seconds = (pts + 0.5) / reader->work->streams[stream].rate;
    return reader->lib->seek(reader->demuxer, seconds, 0, active) == NUT_ERR_NO_ERROR;
}

static void libnut_close(void *opaque)
{
    struct reader *reader = opaque;
    reader->lib->demuxer_uninit(reader->demuxer);
    free(reader->buffer);
    free(reader);
}

struct contender libnut_contender(const struct libnut *lib)
{
    return (struct contender){
        .name = lib->name,
        .driver_data = lib,
        .mux = libnut_mux,
        .open = libnut_open,
        .next = libnut_next,
        .seek = libnut_seek,
        .close = libnut_close,
    };
}

struct contender libnut_borrowing_contender(const struct libnut *lib)
{
    struct contender contender = libnut_contender(lib);
    contender.open = libnut_open_memory;
    contender.next = libnut_next_borrowed;
    return contender;
}
