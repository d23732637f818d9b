# make gstreamer           the plug-in, in build/gstreamer-1.0/. Nothing else needs GStreamer.
# make install-gstreamer   puts it in LIBDIR/gstreamer-1.0, and the library that it needs in LIBDIR
# make test-gstreamer      its tests, which `make test` runs too; GST_CHECKS=pattern picks some
# make bench-gstreamer     races it against GStreamer's Matroska elements, as `make bench` does too

PKG_CONFIG ?= pkg-config
GST_OLDEST := 1.22
# Each as its name for pkg-config and Debian's package.
GST_NEEDS := $(addsuffix :libgstreamer1.0-dev,gstreamer-1.0 gstreamer-base-1.0) \
             $(foreach part,audio video tag pbutils,gstreamer-$(part)-1.0:libgstreamer-plugins-base1.0-dev)
GST_MODULES      := $(foreach need,$(GST_NEEDS),$(firstword $(subst :, ,$(need))))
GST_TEST_MODULES := $(GST_MODULES) gstreamer-check-1.0 gstreamer-app-1.0 gio-2.0

GST_FILE    := libgstnut$(if $(filter windows,$(PLATFORM)),.dll,$(if $(filter macos,$(PLATFORM)),.dylib,.so))
GST_PLUGIN  := $(BUILD)/gstreamer-1.0/$(GST_FILE)
GST_SOURCES := $(wildcard gstreamer/*.c $(addprefix gstreamer/,format/*.c demux/*.c mux/*.c))
GST_HEADERS := $(wildcard gstreamer/*.h $(addprefix gstreamer/,format/*.h demux/*.h mux/*.h)) include/nut.h

# What a later GStreamer deprecates must not stop the build.
gst_cc = $(CC) -std=gnu11 -D_FILE_OFFSET_BITS=64 -g -Wall -Wextra -Werror -Wno-error=deprecated-declarations \
         -Iinclude -Igstreamer $$($(PKG_CONFIG) --cflags $(1))
# The plug-in looks for the library in the folder above its own, which suits both build/ and LIBDIR.
GST_RPATH := $(subst ORIGIN,ORIGIN/..,$(subst loader_path,loader_path/..,$(BESIDE_LDFLAGS)))

# The rules for a plug-in in the folder $(BUILD)/$(1), built with the flags $(2).
define gst_plugin
$(BUILD)/objects/$(1)/%.o: gstreamer/%.c $(GST_HEADERS) | gstreamer-packages
	@mkdir -p $$(@D)
	$$(call gst_cc,$(GST_MODULES)) -fPIC -fvisibility=hidden $(2) $$(CFLAGS) -c -o $$@ $$<

$(BUILD)/$(1)/$(GST_FILE): $(GST_SOURCES:gstreamer/%.c=$(BUILD)/objects/$(1)/%.o) $(BUILD)/$(SHARED)
	@mkdir -p $$(@D)
	$$(CC) -shared $(2) -o $$@ $$(filter %.o,$$^) -L$(BUILD) -lnut $$$$($$(PKG_CONFIG) --libs $(GST_MODULES)) $$(GST_RPATH) $$(LDFLAGS)
endef
GST_SANITIZE := -O1 -fsanitize=address,undefined -fno-sanitize-recover=all
$(eval $(call gst_plugin,gstreamer-1.0,-O2 -DG_DISABLE_CAST_CHECKS))
$(eval $(call gst_plugin,gstreamer-sanitized,$$(GST_SANITIZE)))

.PHONY: gstreamer gstreamer-packages install-gstreamer uninstall-gstreamer test-gstreamer bench-gstreamer
.SILENT: install-gstreamer uninstall-gstreamer

# The packages come first, so that a missing one is named before the library is built.
gstreamer: gstreamer-packages $(GST_PLUGIN)

gstreamer-packages:
	@command -v $(PKG_CONFIG) >/dev/null || { echo "the plug-in needs $(PKG_CONFIG) (on Debian: pkg-config)" >&2; exit 1; }
	@status=0; for need in $(GST_NEEDS); do \
	    $(PKG_CONFIG) --atleast-version=$(GST_OLDEST) $${need%:*} || \
	        { echo "the plug-in needs $${need%:*} $(GST_OLDEST) or later (on Debian: $${need#*:})" >&2; status=1; }; \
	done; exit $$status

install-gstreamer: gstreamer install-library
	$(call copy,$(LIBDIR)/gstreamer-1.0/$(GST_FILE),755,$(GST_PLUGIN))
	echo 'Installed the plug-in in $(DESTDIR)$(LIBDIR)/gstreamer-1.0.'

uninstall: uninstall-gstreamer
uninstall-gstreamer:
	$(call remove,$(LIBDIR)/gstreamer-1.0/$(GST_FILE))

$(BUILD)/objects/gstreamer-tests/%.o: gstreamer/tests/%.c $(wildcard gstreamer/tests/*.h) include/nut.h
	@mkdir -p $(@D)
	$(call gst_cc,$(GST_TEST_MODULES)) $(CFLAGS) -c -o $@ $<

$(BUILD)/gstreamer-tests: $(patsubst gstreamer/tests/%.c,$(BUILD)/objects/gstreamer-tests/%.o,$(wildcard gstreamer/tests/*.c))
	$(CC) -o $@ $^ $$($(PKG_CONFIG) --libs $(GST_TEST_MODULES)) -lm $(LDFLAGS)

# Runs the command $(2) where the script's check named $(1) finds all that it needs. The script says what is missing.
with_gstreamer = if PKG_CONFIG='$(PKG_CONFIG)' gstreamer/tests/have $(1) $(GST_OLDEST) $(GST_TEST_MODULES); then $(2); \
                 else [ -z "$$NUT_REQUIRE_TOOLS" ]; fi

test: test-gstreamer
test-gstreamer: library
	+@$(call with_gstreamer,tests,$(MAKE) gstreamer $(BUILD)/gstreamer-sanitized/$(GST_FILE) $(BUILD)/gstreamer-tests $(TOOL) && \
	    CC='$(CC)' gstreamer/tests/run $(BUILD))

$(BUILD)/gstreamer-bench: gstreamer/bench/main.c benches/report.c benches/report.h
	@mkdir -p $(@D)
	$(call gst_cc,glib-2.0) -Ibenches -O2 $(CFLAGS) -o $@ $(filter %.c,$^) $$($(PKG_CONFIG) --libs glib-2.0) -lm $(LDFLAGS)

bench-gstreamer:
	+@$(call with_gstreamer,benchmark,$(MAKE) gstreamer $(BUILD)/gstreamer-bench && \
	    GST_PLUGIN_PATH=$(abspath $(dir $(GST_PLUGIN))) GST_REGISTRY=$(abspath $(BUILD))/gstreamer-registry.bin \
	    $(BUILD)/gstreamer-bench)
