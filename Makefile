# make            the libraries and the tool, in build/
# make demo       write, read and seek a file from C; FILE=x.nut reads that file instead
# make nutplay    the example player; it needs libavcodec and SDL2
# make gstreamer  the GStreamer plug-in; install-gstreamer installs it
# make test       all tests
# make install    honours PREFIX, LIBDIR and DESTDIR; so does uninstall
# make bench      race libavformat, and with OTHER=path another libnut.so.0
# make dist       the source archive
#
# For another system: make RUST_TARGET=x86_64-pc-windows-gnu CC=x86_64-w64-mingw32-gcc
# docs/building.md lists every variable.

CARGO        ?= cargo
RUST_TARGET  ?= $(CARGO_BUILD_TARGET)
# The containers that the C library reads beside NUT: some of avi,draft2004,ogg,realmedia.
FEATURES     ?= formats
PROFILE      ?= release
TOOL_PROFILE ?= release
BUILD        := build$(if $(RUST_TARGET),/$(RUST_TARGET))
TARGET_DIR   := $(or $(CARGO_TARGET_DIR),target)
# The target is named on cargo's command line, so that a program for this machine can be built too.
unexport CARGO_BUILD_TARGET

VERSION := $(shell sed -n '1,/^version/s/^version = "\(.*\)"/\1/p' Cargo.toml)
MANIFEST        := Cargo.toml Cargo.lock build.rs cbindgen.toml
LIBRARY_SOURCES := $(MANIFEST) $(shell find src -name '*.rs' ! -path 'src/bin/*')

.PHONY: all library tool header abi test clean
.DELETE_ON_ERROR:

all: library tool

include mk/platform.mk

# Builds with the cargo profile $(1). Flags for the link follow `--`.
cargo_rustc = $(CARGO) rustc --locked --profile $(1) $(addprefix --target ,$(RUST_TARGET)) --no-default-features $(CARGO_FLAGS)
# Where cargo leaves what it has built with the profile $(1).
built_with  = $(TARGET_DIR)/$(if $(RUST_TARGET),$(RUST_TARGET)/)$(patsubst dev,debug,$(1))

library: $(BUILD)/$(SHARED) $(BUILD)/libnut.a

# The crate types are named here and not in Cargo.toml, where a `lib` beside them would switch LTO off.
$(BUILD)/$(SHARED): $(LIBRARY_SOURCES)
	$(call cargo_rustc,$(PROFILE)) --lib --features capi,$(FEATURES) --crate-type cdylib,staticlib -- \
	    $(RUSTC_LINK_FLAGS) $(addprefix -Clink-arg=,$(SHARED_LDFLAGS))
	@mkdir -p $(BUILD)
	install -m 755 $(call built_with,$(PROFILE))/$(CARGO_SHARED) $@
ifeq ($(PLATFORM),windows)
	install -m 644 $(call built_with,$(PROFILE))/$(LINK_NAME) $(BUILD)/$(LINK_NAME)
else
	ln -sf $(SHARED) $(BUILD)/$(LINK_NAME)
endif

# With objcopy the archive becomes one object in which only nut_* is global, so that it links beside any other Rust
# library. Section groups are dissolved, since the linker would drop ours for that library's. The standard library's
# embedded bitcode goes because the LTO plugins of `ar` and `nm` may be too old to read it.
$(BUILD)/libnut.a: $(BUILD)/$(SHARED) include/nut.h
ifneq ($(OBJCOPY),)
	$(CC) -r -nostdlib -Wl,--gc-sections -o $(BUILD)/libnut.o $(call built_with,$(PROFILE))/libnut.a \
	    $$(sed -n 's/^[A-Za-z][A-Za-z0-9_ ]*[ *]\(nut_[a-z0-9_]*\)(.*/-u \1/p' include/nut.h)
	$(OBJCOPY) --wildcard --keep-global-symbol='nut_*' --strip-debug \
	    --remove-section=.group --remove-section=.llvmbc --remove-section=.llvmcmd $(BUILD)/libnut.o
	rm -f $@
	$(AR) rcs $@ $(BUILD)/libnut.o
	rm $(BUILD)/libnut.o
else
	install -m 644 $(call built_with,$(PROFILE))/libnut.a $@
endif

TOOL        := $(BUILD)/nuttool$(EXE)
COMPLETIONS := $(addprefix $(BUILD)/nuttool.,bash zsh fish)

tool: $(TOOL) $(BUILD)/nuttool.1 $(COMPLETIONS)

$(TOOL): $(MANIFEST) $(shell find src -name '*.rs')
	$(call cargo_rustc,$(TOOL_PROFILE)) --bin nuttool --features tool -- $(RUSTC_LINK_FLAGS)
	@mkdir -p $(BUILD)
	install -m 755 $(call built_with,$(TOOL_PROFILE))/nuttool$(EXE) $@

# The tool prints its own manual and completions. A cross build with no RUNNER builds one for this machine to do that.
ifneq ($(and $(RUST_TARGET),$(if $(RUNNER),,none)),)
RUN_TOOL = $(CARGO) run --quiet --locked --no-default-features --features tool --
else
RUN_TOOL = $(RUNNER) $(TOOL)
endif

$(BUILD)/nuttool.1: $(TOOL)
	$(RUN_TOOL) man > $@

$(COMPLETIONS): $(BUILD)/nuttool.%: $(TOOL)
	$(RUN_TOOL) completions $* > $@

header:
	NUT_REFRESH_HEADER=1 $(CARGO) test --test header

# Records additions to the ABI. A line that changes or goes in abi/ breaks programs.
abi:
	NUT_REFRESH_ABI=1 $(CARGO) test --test capi abi

test: library
	$(CARGO) test --locked

clean:
	rm -rf $(BUILD)
	$(CARGO) clean

include $(filter-out mk/platform.mk,$(wildcard mk/*.mk))
