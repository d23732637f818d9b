# make demo [FILE=x.nut]
# make examples     the programs of examples/ that need only libnut, in build/

# All but the demo use POSIX's pipes and sockets.
EXAMPLES := $(patsubst %,$(BUILD)/%$(EXE),demo $(if $(filter windows,$(PLATFORM)),,player recorder relay))

$(EXAMPLES): $(BUILD)/%$(EXE): examples/%.c include/nut.h $(BUILD)/$(SHARED)
	$(CC) -std=c99 -D_FILE_OFFSET_BITS=64 -O2 -Wall -Wextra -Werror -Iinclude $(CFLAGS) -o $@ $< \
	    -L$(BUILD) -lnut $(BESIDE_LDFLAGS) $(LDFLAGS)

.PHONY: examples demo
examples: $(EXAMPLES)

# The name goes through the environment, so that any character may be in it.
demo: export DEMO_FILE := $(value FILE)
demo: $(BUILD)/demo$(EXE)
	@$(RUNNER) $< $(if $(value FILE),list "$$DEMO_FILE",write $(BUILD)/demo.nut)
