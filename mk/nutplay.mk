# make nutplay      the player of examples/nutplay.c, in build/. Nothing else needs its libraries.

PKG_CONFIG ?= pkg-config
# Each as its name for pkg-config, its least version (those of FFmpeg 5.1), and Debian's package.
NUTPLAY_NEEDS := libavcodec:59.37:libavcodec-dev libavutil:57.28:libavutil-dev libswscale:6.7:libswscale-dev \
                 libswresample:4.7:libswresample-dev sdl2:2.0:libsdl2-dev
NUTPLAY_MODULES := $(foreach need,$(NUTPLAY_NEEDS),$(firstword $(subst :, ,$(need))))

.PHONY: nutplay nutplay-packages
# The packages come first, so that a missing one is named before the library is built.
nutplay: nutplay-packages $(BUILD)/nutplay$(EXE)

nutplay-packages:
	@command -v $(PKG_CONFIG) >/dev/null || { echo "nutplay needs $(PKG_CONFIG) (on Debian: pkg-config)" >&2; exit 1; }
	@status=0; for need in $(NUTPLAY_NEEDS); do \
	    set -- $$(echo $$need | tr : ' '); \
	    $(PKG_CONFIG) --atleast-version=$$2 $$1 || { echo "nutplay needs $$1 $$2 or later (on Debian: $$3)" >&2; status=1; }; \
	done; exit $$status

# What a later FFmpeg deprecates must not stop the build.
$(BUILD)/nutplay$(EXE): examples/nutplay.c include/nut.h $(BUILD)/$(SHARED) | nutplay-packages
	$(CC) -std=c11 -D_FILE_OFFSET_BITS=64 -O2 -Wall -Wextra -Werror -Wno-error=deprecated-declarations -Iinclude \
	    $$($(PKG_CONFIG) --cflags $(NUTPLAY_MODULES)) $(CFLAGS) -o $@ $< \
	    -L$(BUILD) -lnut $$($(PKG_CONFIG) --libs $(NUTPLAY_MODULES)) -lm $(BESIDE_LDFLAGS) $(LDFLAGS)
