/*
 * A player on libnut, libavcodec and SDL2. It plays the first video and the first audio stream of any container that
 * libnut reads, from a file or a pipe. docs/player.md describes it.
 *
 *     nutplay [--md5] [--start SECONDS] FILE
 *
 * There is one thread. Frames are read into a queue for each stream, and each decoder works one picture or one block
 * of sound ahead of the clock. The clock follows the sound card while that has something to play.
 */
#define _POSIX_C_SOURCE 200809L
#include <errno.h>
#include <fcntl.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include <SDL.h>
#include <libavcodec/avcodec.h>
#include <libavutil/channel_layout.h>
#include <libavutil/fifo.h>
#include <libavutil/imgutils.h>
#include <libavutil/intreadwrite.h>
#include <libavutil/md5.h>
#include <libavutil/pixdesc.h>
#include <libswresample/swresample.h>
#include <libswscale/swscale.h>
#include <nut.h>

/* A seek starts this many seconds early, since audio decoders need the frames before the one that is wanted. */
#define PRE_ROLL 0.5
/* The seconds of sound that are handed to the sound card in advance. */
#define SOUND_AHEAD 0.2
/* Times that differ by fewer seconds than this count as in step. */
#define IN_STEP 0.03
/* Reading ahead for a stream that has paused or ended stops at this many bytes. */
#define MAX_QUEUED (64 << 20)
/* A seek for two streams may land between the keyframes of one. Its decoder's complaints are muted until the next. */
#define MUTED AV_LOG_TRACE

enum { VIDEO, AUDIO, KINDS };

struct stream {
    int number;
    const nut_stream_header_tt *header;
    nut_stream_details_tt details;
    AVCodecContext *decoder; /* NULL if the file has no such stream. */
    AVFifo *packets;
    int needs_palette, has_frame, has_ended;
    AVFrame *frame;
    double time, end; /* Those of `frame`, in seconds. */
};

struct player {
    const char *name;
    int md5_only;

    nut_context_tt *nut;
    nut_packet_tt packet;
    int has_header, input_ended, failed;
    struct stream streams[KINDS];
    size_t queued_bytes;
    double start; /* What is decoded before this time is dropped. */

    SwrContext *resampler;
    AVFrame *samples;

    SDL_Window *window;
    SDL_Renderer *renderer;
    SDL_Texture *texture;
    struct SwsContext *scaler;
    SDL_AudioDeviceID speaker;
    SDL_AudioSpec sound;
    double clock, sound_end, duration;
    int is_running, is_paused, needs_picture, needs_redraw;
};

static void die(const char *subject, const char *cause) {
    fprintf(stderr, "nutplay: %s: %s\n", subject, cause);
    exit(1);
}

static void *allocated(void *memory) {
    if (!memory) die("allocating", strerror(ENOMEM));
    return memory;
}

static void check_av(int result, const char *subject) {
    if (result < 0) die(subject, av_err2str(result));
}

static double seconds(int64_t ticks, nut_timebase_tt base) { return (double)ticks * base.num / base.den; }

/* Decoding */

/* Sets up libavcodec from the stream's header and details. Returns 0 or one of FFmpeg's errors. */
static int open_decoder(const struct player *player, struct stream *stream) {
    const nut_stream_header_tt *header = stream->header;
    const nut_stream_details_tt *details = &stream->details;
    const enum AVPixelFormat pixels = details->pixel_format ? av_get_pix_fmt(details->pixel_format) : AV_PIX_FMT_NONE;
    const char *name = pixels != AV_PIX_FMT_NONE ? "rawvideo" : details->codec;
    const AVCodecDescriptor *descriptor = name ? avcodec_descriptor_get_by_name(name) : NULL;
    const AVCodec *codec = descriptor ? avcodec_find_decoder(descriptor->id) : NULL;
    if (!codec) return AVERROR_DECODER_NOT_FOUND;

    AVCodecContext *decoder = stream->decoder = allocated(avcodec_alloc_context3(codec));
    /* With several threads, what a decoder makes of damage may vary from run to run. 0 means one for each core. */
    decoder->thread_count = player->md5_only ? 1 : 0;
    decoder->pkt_timebase = (AVRational){header->time_base.num, header->time_base.den};
    for (int i = 0; i < header->fourcc_len && i < 4; i++) decoder->codec_tag |= (unsigned)header->fourcc[i] << 8 * i;
    if (details->extradata_len) {
        decoder->extradata = allocated(av_mallocz(details->extradata_len + AV_INPUT_BUFFER_PADDING_SIZE));
        decoder->extradata_size = (int)details->extradata_len;
        memcpy(decoder->extradata, details->extradata, details->extradata_len);
    }
    decoder->bit_rate = details->bit_rate;
    decoder->bits_per_coded_sample = details->bits_per_sample;
    if (header->type == NUT_VIDEO_CLASS) {
        decoder->width = header->width;
        decoder->height = header->height;
        decoder->has_b_frames = header->decode_delay;
        decoder->pix_fmt = pixels;
        decoder->color_range = (enum AVColorRange)details->color_range;
        if (details->color_matrix) decoder->colorspace = (enum AVColorSpace)details->color_matrix;
    } else {
        decoder->sample_rate = (int)lround((double)header->samplerate_num / FFMAX(header->samplerate_denom, 1));
        decoder->block_align = details->block_size;
        decoder->ch_layout.nb_channels = header->channel_count;
        if (details->channel_mask) av_channel_layout_from_mask(&decoder->ch_layout, details->channel_mask);
    }
    stream->needs_palette = details->palette_colors > 0;

    const int err = avcodec_open2(decoder, codec, NULL);
    if (err < 0) avcodec_free_context(&stream->decoder);
    return err;
}

/* Makes `stream->frame` the next picture or block of sound, if it is not yet. Returns whether there is one. */
static int decode(struct player *player, struct stream *stream) {
    while (!stream->has_frame && !stream->has_ended) {
        AVFrame *frame = stream->frame;
        int err = avcodec_receive_frame(stream->decoder, frame);
        if (err == AVERROR(EAGAIN)) {
            /* At the end of the input, a NULL packet makes the decoder give up the frames that it holds. */
            AVPacket *packet = NULL;
            if (av_fifo_read(stream->packets, &packet, 1) < 0 && !player->input_ended) break;
            if (packet) player->queued_bytes -= sizeof *packet + packet->size;
            if (packet && (packet->flags & AV_PKT_FLAG_KEY)) stream->decoder->log_level_offset = 0;
            err = avcodec_send_packet(stream->decoder, packet);
            av_packet_free(&packet);
        } else if (!err) {
            const int64_t pts = frame->best_effort_timestamp;
            const nut_stream_details_tt *details = &stream->details;
            stream->time = pts == AV_NOPTS_VALUE ? stream->end : seconds(pts, stream->header->time_base);
            stream->end = stream->time;
            if (frame->sample_rate) stream->end += (double)frame->nb_samples / frame->sample_rate;
            else if (details->frame_rate_num) stream->end += (double)details->frame_rate_den / details->frame_rate_num;
            /* Times are printed to the microsecond, and one that is given back as the start must mean its frame. */
            stream->has_frame = stream->time >= player->start - 0.5e-6;
        }
        if (err == AVERROR_EOF) stream->has_ended = 1;
        else if (err < 0 && stream->decoder->log_level_offset != MUTED)
            fprintf(stderr, "nutplay: stream %d: %s\n", stream->number, av_err2str(err));
    }
    return stream->has_frame;
}

/* Converts a block of sound to interleaved samples of 16 bits, in `player->samples`. Returns their bytes. */
static int convert_sound(struct player *player, AVFrame *frame, const AVChannelLayout *layout, int rate) {
    AVFrame *samples = player->samples;
    if (frame->ch_layout.order == AV_CHANNEL_ORDER_UNSPEC)
        av_channel_layout_default(&frame->ch_layout, frame->ch_layout.nb_channels);
    av_frame_unref(samples);
    samples->format = AV_SAMPLE_FMT_S16;
    samples->sample_rate = rate;
    check_av(av_channel_layout_copy(&samples->ch_layout, layout), "converting sound");
    if (swr_convert_frame(player->resampler, samples, frame) < 0) {
        /* The format has changed. A closed resampler sets itself up from the frames. */
        swr_close(player->resampler);
        check_av(swr_convert_frame(player->resampler, samples, frame), "converting sound");
    }
    return samples->nb_samples * layout->nb_channels * 2;
}

/* Reading */

static void log_message(void *priv, int level, int64_t offset, const char *message) {
    (void)offset;
    /* An error is reported by the caller that meets it, which knows whether it matters. */
    if (level != NUT_LOG_ERROR) fprintf(stderr, "nutplay: %s: %s\n", ((struct player *)priv)->name, message);
}

static void open_input(struct player *player, int fd) {
    nut_stream_header_tt *headers;
    player->nut = nut_demuxer_init_fd(NULL, fd);
    if (!player->nut) die(player->name, "cannot be read");
    nut_set_log_callback(player->nut, log_message, player);
    nut_demuxer_set_flags(player->nut, NUT_READ_ANY_FORMAT);
    int err;
    while ((err = nut_read_headers(player->nut, &headers, NULL)) == NUT_ERR_EAGAIN) SDL_Delay(5);
    if (err) die(player->name, nut_last_error(player->nut) ? nut_last_error_message(player->nut) : nut_error(err));

    for (int kind = 0; kind < KINDS; kind++) {
        struct stream *stream = &player->streams[kind];
        const int type = kind == VIDEO ? NUT_VIDEO_CLASS : NUT_AUDIO_CLASS;
        while (headers[stream->number].type != -1 && headers[stream->number].type != type) stream->number++;
        stream->header = &headers[stream->number];
        stream->packets = allocated(av_fifo_alloc2(16, sizeof(AVPacket *), 0));
        stream->frame = allocated(av_frame_alloc());
        stream->details.size = sizeof stream->details;
        if (stream->header->type == type) {
            if ((err = nut_stream_details(player->nut, stream->number, &stream->details)))
                die(player->name, nut_error(err));
            if ((err = open_decoder(player, stream)) < 0)
                fprintf(stderr, "nutplay: stream %d (%s) is left out: %s\n", stream->number,
                        stream->details.codec ? stream->details.codec : "an unknown codec", av_err2str(err));
        }
        stream->has_ended = !stream->decoder;
    }
    if (!player->streams[VIDEO].decoder && !player->streams[AUDIO].decoder) die(player->name, "nothing to play");
}

static uint8_t *new_side_data(AVPacket *packet, enum AVPacketSideDataType type, size_t len) {
    return memset(allocated(av_packet_new_side_data(packet, type, len)), 0, len);
}

static void add_palette(AVPacket *packet, const uint8_t *colors, int64_t count, uint32_t alpha) {
    uint8_t *palette = new_side_data(packet, AV_PKT_DATA_PALETTE, AVPALETTE_SIZE);
    for (int i = 0; i < count && i < AVPALETTE_COUNT; i++) AV_WN32(palette + 4 * i, AV_RL32(colors + 4 * i) | alpha);
}

/* Passes on what a decoder needs of a frame's side data: samples to trim, a new palette, a new global header. */
static void add_side_data(AVPacket *packet, const nut_side_data_tt *lists) {
    int64_t skip_start = 0, skip_end = 0;
    for (int i = 0; i < lists->side_count; i++) {
        const nut_info_field_tt *field = &lists->side[i];
        if (!field->data) {
            if (!strcmp(field->name, "SkipStart")) skip_start = field->val;
            if (!strcmp(field->name, "SkipEnd")) skip_end = field->val;
        } else if (!strcmp(field->name, "Palette")) {
            add_palette(packet, field->data, field->val / 4, 0);
        } else if (!strcmp(field->name, "Extradata")) {
            memcpy(new_side_data(packet, AV_PKT_DATA_NEW_EXTRADATA, field->val), field->data, field->val);
        }
    }
    if (skip_start > 0 || skip_end > 0) {
        uint8_t *skip = new_side_data(packet, AV_PKT_DATA_SKIP_SAMPLES, 10);
        AV_WL32(skip, av_clip64(skip_start, 0, INT32_MAX));
        AV_WL32(skip + 4, av_clip64(skip_end, 0, INT32_MAX));
    }
}

/* Queues the frame whose header has been read. Returns one of libnut's codes, and can be repeated after EAGAIN. */
static int queue_frame(struct player *player, struct stream *stream) {
    const nut_packet_tt *header = &player->packet;
    /* libavcodec would take an empty frame for the end of the stream. */
    if (!header->len) return 0;

    nut_frame_details_tt details = {.size = sizeof details};
    nut_side_data_tt side_data;
    const uint8_t *data;
    size_t len;
    int err = nut_frame_details(player->nut, &details);
    if (err || (err = nut_borrow_frame(player->nut, &data, &len))) return err;

    AVPacket *packet = allocated(av_packet_alloc());
    check_av(av_new_packet(packet, header->len), "queueing a frame");
    memcpy(packet->data, data, len);
    packet->pts = (int64_t)header->pts;
    packet->dts = details.dts < 0 ? AV_NOPTS_VALUE : details.dts;
    packet->duration = FFMAX(details.duration, 0);
    packet->flags = header->flags & NUT_FLAG_KEY ? AV_PKT_FLAG_KEY : 0;
    if (stream->needs_palette) add_palette(packet, stream->details.palette, stream->details.palette_colors, 0xFF000000);
    stream->needs_palette = 0;
    if (!(err = nut_frame_side_data(player->nut, &side_data))) add_side_data(packet, &side_data);

    if (!av_fifo_can_write(stream->packets))
        check_av(av_fifo_grow2(stream->packets, av_fifo_can_read(stream->packets)), "queueing a frame");
    av_fifo_write(stream->packets, &packet, 1);
    player->queued_bytes += sizeof *packet + packet->size;
    return err;
}

/* Reads one frame, or finds the end of the input. Returns 0 if the input has nothing for now. */
static int read_frame(struct player *player) {
    int err = player->has_header ? 0 : nut_read_next_packet(player->nut, &player->packet);
    if (!err) {
        for (struct stream *stream = player->streams; stream < player->streams + KINDS; stream++)
            if (stream->decoder && stream->number == player->packet.stream) err = queue_frame(player, stream);
        player->has_header = err == NUT_ERR_EAGAIN;
    }
    if (err == NUT_ERR_EAGAIN) return 0;
    if (err && err != NUT_ERR_EOF) {
        fprintf(stderr, "nutplay: %s: %s\n", player->name, nut_last_error_message(player->nut));
        player->failed = 1;
    }
    /* Reading can go on after a frame that is too large. */
    player->input_ended = err && err != NUT_ERR_LIMIT;
    return 1;
}

static void close_decoder(struct player *player, struct stream *stream) {
    for (AVPacket *packet; av_fifo_read(stream->packets, &packet, 1) >= 0; av_packet_free(&packet))
        player->queued_bytes -= sizeof *packet + packet->size;
    avcodec_free_context(&stream->decoder);
}

/* Makes `time` the start. A pipe can only go forward, by decoding what lies between. Returns whether it worked. */
static int seek(struct player *player, double time) {
    int active[KINDS + 1], count = 0;
    for (int kind = 0; kind < KINDS; kind++)
        if (player->streams[kind].decoder) active[count++] = player->streams[kind].number;
    active[count] = -1;
    const int err = nut_seek(player->nut, fmax(time - PRE_ROLL, 0), NUT_SEEK_AUDIO_VIDEO, active);
    if (err && (err != NUT_ERR_NOT_SEEKABLE || time < player->clock)) {
        fprintf(stderr, "nutplay: %s: %s\n", player->name, nut_last_error_message(player->nut));
        return 0;
    }
    player->start = time;
    if (!err) player->has_header = player->input_ended = 0;
    for (struct stream *stream = player->streams; stream < player->streams + KINDS; stream++) {
        stream->has_frame &= err && stream->time >= time;
        if (err || !stream->decoder) continue;
        /* Flushing would not do: a decoder keeps the headers and palettes that it has met among the frames. */
        close_decoder(player, stream);
        check_av(open_decoder(player, stream), "reopening a decoder");
        stream->decoder->log_level_offset = MUTED;
        stream->has_ended = 0;
    }
    return 1;
}

/* Checksums */

static void print_md5(const char *kind, double time, const uint8_t *data, int len) {
    uint8_t sum[16];
    av_md5_sum(sum, data, len);
    printf("%s %.6f ", kind, time);
    for (int i = 0; i < 16; i++) printf("%02x", sum[i]);
    putchar('\n');
}

static void print_picture_md5(const struct stream *video) {
    const AVFrame *frame = video->frame;
    const int len = av_image_get_buffer_size(frame->format, frame->width, frame->height, 1);
    check_av(len, "packing a picture");
    uint8_t *packed = allocated(av_mallocz(len));
    av_image_copy_to_buffer(packed, len, (const uint8_t *const *)frame->data, frame->linesize, frame->format,
                            frame->width, frame->height, 1);
    print_md5("video", video->time, packed, len);
    av_free(packed);
}

static void print_checksums(struct player *player) {
    struct stream *video = &player->streams[VIDEO], *audio = &player->streams[AUDIO];
    while (!player->input_ended) {
        if (!read_frame(player)) SDL_Delay(5);
        for (; decode(player, video); video->has_frame = 0) print_picture_md5(video);
        for (; decode(player, audio); audio->has_frame = 0) {
            const int len = convert_sound(player, audio->frame, &audio->frame->ch_layout, audio->frame->sample_rate);
            print_md5("audio", audio->time, player->samples->data[0], len);
        }
    }
    if (fflush(stdout) || ferror(stdout)) die("standard output", strerror(errno));
}

/* Playing */

/* The picture's width on a screen with square pixels. */
static int display_width(const nut_stream_header_tt *header, int width, AVRational aspect) {
    if (header->sample_width && header->sample_height)
        aspect = (AVRational){header->sample_width, header->sample_height};
    return aspect.num > 0 ? (int)av_clipd(round(width * av_q2d(aspect)), 1, 16384) : width;
}

static void open_window(struct player *player) {
    struct stream *video = &player->streams[VIDEO], *audio = &player->streams[AUDIO];
    int width = 480, height = 120;
    if (video->decoder) {
        width = display_width(video->header, video->header->width, (AVRational){1, 1});
        height = video->header->height;
    }
    SDL_SetHint(SDL_HINT_RENDER_SCALE_QUALITY, "linear");
    if (SDL_Init(SDL_INIT_VIDEO) ||
        SDL_CreateWindowAndRenderer(width, height, SDL_WINDOW_RESIZABLE, &player->window, &player->renderer))
        die("opening a window", SDL_GetError());
    if (!audio->decoder) return;

    const SDL_AudioSpec wanted = {.freq = 48000, .format = AUDIO_S16SYS, .channels = 2, .samples = 512};
    if (!SDL_InitSubSystem(SDL_INIT_AUDIO))
        player->speaker = SDL_OpenAudioDevice(NULL, 0, &wanted, &player->sound, SDL_AUDIO_ALLOW_FREQUENCY_CHANGE);
    if (player->speaker) return;
    if (!video->decoder) die("opening the sound card", SDL_GetError());
    fprintf(stderr, "nutplay: playing without sound: %s\n", SDL_GetError());
    close_decoder(player, audio);
    audio->has_ended = 1;
}

/* Converts the decoded picture into the texture. */
static void load_picture(struct player *player, const struct stream *video) {
    const AVFrame *frame = video->frame;
    int width = 0, height = 0;
    if (player->texture) SDL_QueryTexture(player->texture, NULL, NULL, &width, &height);
    if (width != frame->width || height != frame->height) {
        if (player->texture) SDL_DestroyTexture(player->texture);
        width = frame->width, height = frame->height;
        player->texture =
            SDL_CreateTexture(player->renderer, SDL_PIXELFORMAT_RGB888, SDL_TEXTUREACCESS_STREAMING, width, height);
        if (!player->texture) die("showing a picture", SDL_GetError());
        SDL_RenderSetLogicalSize(player->renderer, display_width(video->header, width, frame->sample_aspect_ratio),
                                 height);
    }
    player->scaler = sws_getCachedContext(player->scaler, width, height, frame->format, width, height, AV_PIX_FMT_RGB32,
                                          SWS_BILINEAR, NULL, NULL, NULL);
    if (!player->scaler) die("showing a picture", "its pixel format cannot be converted");
    const int *matrix = sws_getCoefficients(frame->colorspace);
    sws_setColorspaceDetails(player->scaler, matrix, frame->color_range == AVCOL_RANGE_JPEG, matrix, 1, 0, 1 << 16,
                             1 << 16);

    /* The scaler may write past the end of a row, so it gets a picture with FFmpeg's padding. */
    AVFrame *rgb = allocated(av_frame_alloc());
    rgb->format = AV_PIX_FMT_RGB32, rgb->width = width, rgb->height = height;
    check_av(av_frame_get_buffer(rgb, 0), "showing a picture");
    const uint8_t *const *planes = (const uint8_t *const *)frame->data;
    sws_scale(player->scaler, planes, frame->linesize, 0, height, rgb->data, rgb->linesize);
    SDL_UpdateTexture(player->texture, NULL, rgb->data[0], rgb->linesize[0]);
    av_frame_free(&rgb);
    player->needs_picture = 0, player->needs_redraw = 1;
}

/* When the file ends, or 0. Finding that may take a pass over the file, so it waits until it is needed. */
static double duration(struct player *player) {
    nut_time_tt end;
    if (isnan(player->duration))
        player->duration = nut_time_range(player->nut, NULL, &end) ? 0 : seconds(end.ticks, end.time_base);
    return player->duration;
}

/* Shows the position in the title, and draws if anything has changed: the picture, and in a pause a seek bar. */
static void draw(struct player *player) {
    char title[512];
    const double shown = fmax(player->clock, 0);
    snprintf(title, sizeof title, "%.0f:%02.0f%s - %s", floor(shown / 60), floor(fmod(shown, 60)),
             player->is_paused ? " paused" : "", player->name);
    if (strcmp(title, SDL_GetWindowTitle(player->window))) SDL_SetWindowTitle(player->window, title);
    else if (!player->needs_redraw) return;
    player->needs_redraw = 0;

    SDL_SetRenderDrawColor(player->renderer, 0, 0, 0, 255);
    SDL_RenderClear(player->renderer);
    if (player->texture) SDL_RenderCopy(player->renderer, player->texture, NULL, NULL);
    if ((player->is_paused || !player->streams[VIDEO].decoder) && duration(player) > 0) {
        SDL_Rect view;
        SDL_RenderGetViewport(player->renderer, &view);
        const SDL_Rect bar = {0, view.h - 4, (int)(view.w * fmin(shown / player->duration, 1)), 4};
        SDL_SetRenderDrawColor(player->renderer, 255, 255, 255, 255);
        SDL_RenderFillRect(player->renderer, &bar);
    }
    SDL_RenderPresent(player->renderer);
}

/* The seconds of sound that the sound card has yet to play. */
static double sound_queued(const struct player *player) {
    return player->speaker ? SDL_GetQueuedAudioSize(player->speaker) / (4.0 * player->sound.freq) : 0;
}

static void queue_sound(struct player *player, struct stream *audio) {
    static const AVChannelLayout stereo = AV_CHANNEL_LAYOUT_STEREO;
    static const int16_t silence[2 * 64];
    /* Sound that starts late or has a gap waits behind silence. */
    const double gap = audio->time - (sound_queued(player) > 0 ? player->sound_end : player->clock);
    for (double left = gap > IN_STEP ? gap : 0; left > 0; left -= 64.0 / player->sound.freq)
        if (SDL_QueueAudio(player->speaker, silence, sizeof silence)) die("playing sound", SDL_GetError());
    const int len = convert_sound(player, audio->frame, &stereo, player->sound.freq);
    if (SDL_QueueAudio(player->speaker, player->samples->data[0], len)) die("playing sound", SDL_GetError());
    player->sound_end = audio->end;
}

static void seek_by(struct player *player, double step) {
    const double time = fmax(player->clock + step, 0);
    if (!seek(player, time)) return;
    if (player->speaker) SDL_ClearQueuedAudio(player->speaker);
    player->clock = time;
    player->is_running = 0;
    player->needs_picture = player->needs_redraw = 1;
}

/* Handles the keys, after waiting up to 5 ms for one if it may. Returns 0 to quit. */
static int handle_events(struct player *player, int may_wait) {
    SDL_Event event;
    for (int has_event = SDL_WaitEventTimeout(&event, may_wait ? 5 : 0); has_event; has_event = SDL_PollEvent(&event)) {
        if (event.type == SDL_QUIT) return 0;
        if (event.type == SDL_WINDOWEVENT) player->needs_redraw = 1;
        if (event.type != SDL_KEYDOWN) continue;
        switch (event.key.keysym.sym) {
        case SDLK_q:
        case SDLK_ESCAPE: return 0;
        case SDLK_p:
        case SDLK_SPACE: player->is_paused ^= 1; break;
        case SDLK_LEFT: seek_by(player, -10); break;
        case SDLK_RIGHT: seek_by(player, 10); break;
        case SDLK_DOWN: seek_by(player, -60); break;
        case SDLK_UP: seek_by(player, 60); break;
        }
    }
    return 1;
}

/* Reads until each stream has its next frame decoded, as far as the input and the bound on the queues allow. */
static void decode_ahead(struct player *player) {
    for (struct stream *stream = player->streams; stream < player->streams + KINDS; stream++)
        while (!decode(player, stream) && !stream->has_ended && player->queued_bytes < MAX_QUEUED)
            if (!read_frame(player)) break;
}

/* Moves the clock on by `elapsed` seconds, or to what is being heard. It stands still while the input has stalled. */
static void advance_clock(struct player *player, double elapsed) {
    const struct stream *video = &player->streams[VIDEO], *audio = &player->streams[AUDIO];
    const double queued = sound_queued(player), heard = player->sound_end - queued;
    if (!player->is_running) {
        player->is_running = video->has_frame || audio->has_frame;
        if (player->is_running)
            player->clock = fmin(video->has_frame ? video->time : INFINITY, audio->has_frame ? audio->time : INFINITY);
    } else if (!player->is_paused) {
        if (video->has_frame || audio->has_frame || queued > 0 || player->input_ended) player->clock += elapsed;
        if (queued > 0 && fabs(heard - player->clock) > IN_STEP) player->clock = heard;
    }
}

static void play(struct player *player) {
    struct stream *video = &player->streams[VIDEO], *audio = &player->streams[AUDIO];
    open_window(player);
    player->needs_picture = 1;

    Uint32 before = SDL_GetTicks(), last_shown = before;
    for (int is_idle = 0; handle_events(player, is_idle);) {
        decode_ahead(player);
        const Uint32 now = SDL_GetTicks();
        advance_clock(player, (now - before) / 1000.0);
        before = now;

        is_idle = 1;
        while (audio->has_frame && audio->time <= player->clock + SOUND_AHEAD && sound_queued(player) < SOUND_AHEAD) {
            queue_sound(player, audio);
            audio->has_frame = 0;
            decode_ahead(player);
        }
        if (player->speaker) SDL_PauseAudioDevice(player->speaker, player->is_paused);
        if (video->has_frame && video->time <= player->clock) {
            /* To catch up, late pictures are dropped, but for a few each second. */
            if (player->clock - video->time < 0.1 || now - last_shown > 200) {
                load_picture(player, video);
                last_shown = now;
            }
            video->has_frame = is_idle = 0;
        } else if (video->has_frame && player->needs_picture && player->is_paused) {
            load_picture(player, video);
        }
        draw(player);

        const int has_shown_all = video->has_ended && (player->clock >= video->end || !player->is_running);
        if (has_shown_all && audio->has_ended && !sound_queued(player) && !player->is_paused) break;
    }
    sws_freeContext(player->scaler);
    SDL_Quit();
}

static void usage(FILE *to) {
    fputs("usage: nutplay [--md5] [--start SECONDS] FILE\n"
          "  FILE     NUT, Ogg, AVI or RealMedia; - is standard input\n"
          "  --md5    open no window, and print a checksum of each picture and each block of sound\n"
          "  --start  begin at this time\n"
          "keys: space pauses; left and right go by 10 s, down and up by 60 s; q quits\n",
          to);
    exit(to == stdout ? 0 : 2);
}

int main(int argc, char **argv) {
    struct player player = {.start = -INFINITY, .duration = NAN};
    double start = 0;
    for (int i = 1; i < argc; i++) {
        if (!strcmp(argv[i], "--help")) {
            usage(stdout);
        } else if (!strcmp(argv[i], "--md5")) {
            player.md5_only = 1;
        } else if (!strcmp(argv[i], "--start") && i + 1 < argc) {
            char *end;
            start = strtod(argv[++i], &end);
            if (end == argv[i] || *end || !isfinite(start) || start < 0) usage(stderr);
        } else if (!player.name && (argv[i][0] != '-' || !argv[i][1])) {
            player.name = argv[i];
        } else {
            usage(stderr);
        }
    }
    if (!player.name) usage(stderr);
    const int fd = strcmp(player.name, "-") ? open(player.name, O_RDONLY) : STDIN_FILENO;
    if (fd < 0) die(player.name, strerror(errno));

    av_log_set_level(AV_LOG_ERROR);
    player.resampler = allocated(swr_alloc());
    player.samples = allocated(av_frame_alloc());
    open_input(&player, fd);
    if (start > 0 && !seek(&player, start)) return 1;
    if (player.md5_only) {
        print_checksums(&player);
    } else {
        /* A pipe that stalls must not freeze the window, so its reads give NUT_ERR_EAGAIN instead of waiting. */
        const int flags = fcntl(fd, F_GETFL);
        fcntl(fd, F_SETFL, flags | O_NONBLOCK);
        play(&player);
        fcntl(fd, F_SETFL, flags);
    }

    for (struct stream *stream = player.streams; stream < player.streams + KINDS; stream++) {
        close_decoder(&player, stream);
        av_fifo_freep2(&stream->packets);
        av_frame_free(&stream->frame);
    }
    av_frame_free(&player.samples);
    swr_free(&player.resampler);
    nut_demuxer_uninit(player.nut);
    close(fd);
    return player.failed;
}
