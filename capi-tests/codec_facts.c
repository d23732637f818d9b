/* What the library tells a host of codecs and names, without a context. */
#include "support.h"

TEST(the_decode_delay_follows_the_codec_and_its_headers) {
    /* The sequence extension of MPEG-2, with low_delay set in its last byte. */
    static const uint8_t low_delay[] = {0, 0, 1, 0xB5, 0x14, 0x8A, 0, 1, 0, 0x80};
    const struct {
        const char *tag;
        size_t len;
        int delay;
    } rows[] = {{"I420", 0, 0}, {"VP90", 0, 0}, {"RV40", 0, 1}, {"H264", 0, 4}, {"mpg2", 0, 1}, {"mpg2", 10, 0}};
    for (int i = 0; i < COUNT(rows); i++) {
        nut_stream_header_tt stream = {.type = NUT_VIDEO_CLASS, .fourcc = (uint8_t *)rows[i].tag, .fourcc_len = 4,
                                       .time_base = {1, 25}, .width = 16, .height = 16, .decode_delay = -1};
        OK(nut_find_decode_delay(&stream, low_delay, rows[i].len));
        EQ(stream.decode_delay, rows[i].delay);
    }
    EQ(nut_find_decode_delay(NULL, NULL, 0), NUT_ERR_INVALID_ARGUMENT);
}

TEST(names_of_fields_are_compared_by_meaning) {
    CHECK(nut_same_tag_name("artist", "Author") && nut_same_tag_name("X-ALBUM", "album"));
    CHECK(!nut_same_tag_name("Author", "album_artist") && !nut_same_tag_name(NULL, "Title"));
}
