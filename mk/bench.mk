# make bench [OTHER=/path/to/libnut.so.0] [BENCH_ARGS='--only=ours,memcpy movie']
# Needs libavformat 5.1 or later. BENCH_ARGS=--help lists the rows. Without BENCH_ARGS, bench-gstreamer follows.

PKG_CONFIG    ?= pkg-config
BENCH_CFLAGS  ?= -O2 -g
BENCH_INCLUDE ?= include
BENCH_LIBRARY ?= $(BUILD)/$(SHARED)

BENCH_SOURCES  := $(wildcard benches/*.c)
BENCH_PACKAGES := libavformat libavcodec libavutil

$(BUILD)/bench: $(BENCH_SOURCES) $(wildcard benches/*.h $(BENCH_INCLUDE)/*.h)
	@$(PKG_CONFIG) --exists --print-errors $(BENCH_PACKAGES)
	@mkdir -p $(@D)
	$(CC) -std=c11 -D_GNU_SOURCE -D_FILE_OFFSET_BITS=64 -Wall -Wextra -Werror $(BENCH_CFLAGS) \
	    -I$(BENCH_INCLUDE) $$($(PKG_CONFIG) --cflags $(BENCH_PACKAGES)) -o $@ $(BENCH_SOURCES) \
	    $$($(PKG_CONFIG) --libs $(BENCH_PACKAGES)) -ldl -lm -pthread

.PHONY: bench
bench: $(BUILD)/bench $(BENCH_LIBRARY)
	$(BUILD)/bench --ours='$(abspath $(BENCH_LIBRARY))' $(if $(OTHER),--other='$(abspath $(OTHER))') $(BENCH_ARGS)
	$(if $(BENCH_ARGS),,+@$(MAKE) --no-print-directory bench-gstreamer)
