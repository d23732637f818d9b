/* libavformat by its cheapest route: custom I/O, no interleaving queue, no probing, no parsers. */
#include <libavformat/avformat.h>

#include "contender.h"
#include "util.h"

/* What libavformat gives its own file protocol. */
enum { IO_BUFFER_BYTES = 32768 };

#if LIBAVFORMAT_VERSION_MAJOR >= 61
typedef const uint8_t written_byte;
#else
typedef uint8_t written_byte;
#endif

struct reader {
    AVFormatContext *format;
    AVIOContext *io;
    AVPacket *packet;
    int64_t scale[MAX_STREAMS];
};

static void check(int result, const char *call)
{
    if (result < 0)
        die("libavformat: %s: %s", call, av_err2str(result));
}

static void *present(void *pointer)
{
    if (!pointer)
        die("libavformat: out of memory");
    return pointer;
}

static int write_callback(void *file, written_byte *data, int size)
{
    file_append(file, data, size);
    return size;
}

static int read_callback(void *file, uint8_t *data, int size)
{
    size_t count = file_read(file, data, size);
    return count ? (int)count : AVERROR_EOF;
}

static int64_t seek_callback(void *opaque, int64_t offset, int whence)
{
    struct file *file = opaque;
    return whence & AVSEEK_SIZE ? (int64_t)file->size : file_seek(file, offset, whence & ~AVSEEK_FORCE);
}

static AVIOContext *io_open(struct file *file, bool writing)
{
    bool seeks = !writing && file->medium != PIPE;
    return present(avio_alloc_context(present(av_malloc(IO_BUFFER_BYTES)), IO_BUFFER_BYTES, writing, file,
                                      read_callback, write_callback, seeks ? seek_callback : NULL));
}

static void io_close(AVIOContext *io)
{
    av_freep(&io->buffer);
    avio_context_free(&io);
}

/* The muxer refines a coarse time base. Finds how many of its ticks make one of the workload's. */
static void find_scales(const AVFormatContext *format, const struct workload *work, int64_t scale[])
{
    if (format->nb_streams != (unsigned)work->stream_count)
        die("libavformat: found %u streams, not %d", format->nb_streams, work->stream_count);
    for (int i = 0; i < work->stream_count; i++) {
        AVRational base = format->streams[i]->time_base;
        if (base.num != 1 || base.den % work->streams[i].rate)
            die("libavformat: time base %d/%d does not divide 1/%d", base.num, base.den, work->streams[i].rate);
        scale[i] = base.den / work->streams[i].rate;
    }
}

static void add_stream(AVFormatContext *format, const struct stream *stream)
{
    static const enum AVCodecID ids[] = {
        [CODEC_OPUS] = AV_CODEC_ID_OPUS,
        [CODEC_AAC] = AV_CODEC_ID_AAC,
        [CODEC_H264] = AV_CODEC_ID_H264,
        [CODEC_RAW_VIDEO] = AV_CODEC_ID_RAWVIDEO,
    };
    AVStream *added = present(avformat_new_stream(format, NULL));
    AVCodecParameters *codec = added->codecpar;
    added->time_base = (AVRational){1, stream->rate};
    codec->codec_id = ids[stream->codec];
    codec->codec_tag = MKTAG(stream->tag[0], stream->tag[1], stream->tag[2], stream->tag[3]);
    if (stream->channels) {
        codec->codec_type = AVMEDIA_TYPE_AUDIO;
        codec->sample_rate = stream->rate;
        codec->frame_size = stream->step;
        av_channel_layout_default(&codec->ch_layout, stream->channels);
    } else {
        codec->codec_type = AVMEDIA_TYPE_VIDEO;
        codec->format = AV_PIX_FMT_YUV420P;
        codec->width = stream->width;
        codec->height = stream->height;
        codec->video_delay = stream->decode_delay;
        /* The muxer builds its frame codes from this. */
        added->avg_frame_rate = (AVRational){stream->rate, stream->step};
    }
}

static void lavf_mux(const struct contender *self, const struct workload *work, struct file *file, bool index)
{
    (void)self;
    AVFormatContext *format;
    check(avformat_alloc_output_context2(&format, NULL, "nut", NULL), "avformat_alloc_output_context2");
    format->pb = io_open(file, true);
    format->flush_packets = 0;
    for (int i = 0; i < work->stream_count; i++)
        add_stream(format, &work->streams[i]);

    AVDictionary *options = NULL;
    check(av_dict_set_int(&options, "write_index", index, 0), "av_dict_set_int");
    check(avformat_write_header(format, &options), "avformat_write_header");
    av_dict_free(&options);

    int64_t scale[MAX_STREAMS];
    find_scales(format, work, scale);
    AVPacket *packet = present(av_packet_alloc());
    for (size_t i = 0; i < work->frame_count; i++) {
        const struct frame *frame = &work->frames[i];
        packet->data = (uint8_t *)frame->data;
        packet->size = frame->size;
        packet->stream_index = frame->stream;
        packet->pts = frame->pts * scale[frame->stream];
        packet->dts = frame->dts * scale[frame->stream];
        packet->duration = work->streams[frame->stream].step * scale[frame->stream];
        packet->flags = frame->key ? AV_PKT_FLAG_KEY : 0;
        check(av_write_frame(format, packet), "av_write_frame");
    }
    check(av_write_trailer(format), "av_write_trailer");
    av_packet_free(&packet);
    io_close(format->pb);
    avformat_free_context(format);
}

static void *lavf_open(const struct contender *self, const struct workload *work, struct file *file)
{
    (void)self;
    /* It warns about each file without an index. */
    av_log_set_level(AV_LOG_FATAL);
    struct reader *reader = allocate(1, sizeof *reader);
    reader->packet = present(av_packet_alloc());
    reader->format = present(avformat_alloc_context());
    reader->format->pb = reader->io = io_open(file, false);
    reader->format->flags |= AVFMT_FLAG_NOPARSE | AVFMT_FLAG_NOFILLIN;
    check(avformat_open_input(&reader->format, NULL, av_find_input_format("nut"), NULL), "avformat_open_input");
    find_scales(reader->format, work, reader->scale);
    return reader;
}

static bool lavf_next(void *opaque, struct frame *frame)
{
    struct reader *reader = opaque;
    AVPacket *packet = reader->packet;
    av_packet_unref(packet);
    int result = av_read_frame(reader->format, packet);
    if (result == AVERROR_EOF)
        return false;
    check(result, "av_read_frame");
    int64_t scale = reader->scale[packet->stream_index];
    frame->data = packet->data;
    frame->size = packet->size;
    frame->stream = packet->stream_index;
    frame->pts = scale == 1 ? packet->pts : packet->pts / scale;
    frame->key = packet->flags & AV_PKT_FLAG_KEY;
    return true;
}

static bool lavf_seek(void *opaque, int stream, int64_t pts)
{
    struct reader *reader = opaque;
    return av_seek_frame(reader->format, stream, pts * reader->scale[stream], AVSEEK_FLAG_BACKWARD) >= 0;
}

static void lavf_close(void *opaque)
{
    struct reader *reader = opaque;
    av_packet_free(&reader->packet);
    avformat_close_input(&reader->format);
    io_close(reader->io);
    free(reader);
}

const struct contender lavf_contender = {
    .name = "libavformat",
    .mux = lavf_mux,
    .open = lavf_open,
    .next = lavf_next,
    .seek = lavf_seek,
    .close = lavf_close,
};
