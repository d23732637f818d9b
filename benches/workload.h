/* The streams and frames that every contender is given. They are the same in every run. */
#ifndef BENCH_WORKLOAD_H
#define BENCH_WORKLOAD_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum { MAX_STREAMS = 2, MOVIE_VIDEO = 0, MOVIE_AUDIO = 1 };

enum codec { CODEC_OPUS, CODEC_AAC, CODEC_H264, CODEC_RAW_VIDEO };

struct stream {
    enum codec codec;
    uint8_t tag[4];
    int rate; /* ticks a second; for audio also the sample rate */
    int step; /* ticks a frame */
    int decode_delay;
    int width, height; /* 0 for audio */
    int channels;      /* 0 for video */
};

struct frame {
    const uint8_t *data;
    int64_t pts, dts; /* a demuxer leaves dts unset */
    int size;
    uint8_t stream;
    bool key;
};

struct workload {
    int seconds;
    int stream_count;
    struct stream streams[MAX_STREAMS];
    size_t frame_count;
    struct frame *frames; /* in file order */
    size_t payload_bytes;
    int largest_frame;
    uint8_t *pool; /* what the frames point into */
};

/* 360,000 packets of 60 to 200 bytes, 960 ticks apart at 1/48000. */
struct workload workload_speech(void);

/* 20 minutes of 24 fps video with B-frames and a keyframe every 2 s, and AAC-sized audio:
 * about 1.3 Mbit/s in all. */
struct workload workload_movie(void);

/* The movie at `times` its length, with payloads that repeat so as to spare memory. */
struct workload workload_long_movie(int times);

/* About a minute of the movie at a sixteenth of its bit rate, which can be played in a loop. */
struct workload workload_live(bool audio_keyframes);

/* 3 s of uncompressed 1080p. */
struct workload workload_raw(void);

/* 2 s of 1080p RGB at 60 fps, all of one picture. */
struct workload workload_rgb(void);

void workload_free(struct workload *work);

/* Whether the two agree in stream, pts, keyframe flag and every byte. */
bool frames_equal(const struct frame *a, const struct frame *b);

#endif
