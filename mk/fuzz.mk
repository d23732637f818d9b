# make fuzz TARGET=demux SECONDS=900 [SEEDS='a.nut b.nut']
# Needs cargo-fuzz, a nightly toolchain and ffmpeg. The targets are in fuzz/fuzz_targets; see docs/fuzzing.md.

TARGET  ?= demux
SECONDS ?= 60
# Without a nightly toolchain: FUZZ='cargo fuzz run --sanitizer none'
FUZZ    ?= cargo +nightly fuzz run

.PHONY: fuzz
fuzz:
	$(CARGO) build --locked --bin nuttool
	NUTTOOL='$(TARGET_DIR)/debug/nuttool' fuzz/seed.sh $(TARGET) $(SEEDS)
	$(FUZZ) --debug-assertions --codegen-units 16 $(TARGET) -- \
	    -max_total_time=$(SECONDS) -max_len=16384 -timeout=20 -print_funcs=0 -entropic=0 -dict=fuzz/words.dict
