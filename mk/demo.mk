# make demo [FILE=x.nut]
# make examples     the programs of examples/, in build/

EXAMPLES := $(patsubst examples/%.c,$(BUILD)/%,$(wildcard examples/*.c))

$(EXAMPLES): $(BUILD)/%: examples/%.c include/nut.h $(BUILD)/$(SONAME)
	$(CC) -std=c99 -D_FILE_OFFSET_BITS=64 -O2 -Wall -Wextra -Werror -Iinclude $(CFLAGS) -o $@ $< \
	    -L$(BUILD) -lnut -Wl,-rpath,'$$ORIGIN' $(LDFLAGS)

.PHONY: examples demo
examples: $(EXAMPLES)

# The name goes through the environment, so that any character may be in it.
demo: export DEMO_FILE := $(value FILE)
demo: $(BUILD)/demo
	@$(BUILD)/demo $(if $(value FILE),list "$$DEMO_FILE",write $(BUILD)/demo.nut)
