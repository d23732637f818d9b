# make            the libraries and the tool, in build/
# make demo       write, read and seek a file from C; FILE=x.nut reads that file instead
# make test       all tests
# make install    honours PREFIX, LIBDIR and DESTDIR

BUILD   := build
CARGO   ?= cargo
OBJCOPY ?= objcopy
NM      ?= nm
TARGET_DIR := $(or $(CARGO_TARGET_DIR),target)

VERSION := $(shell sed -n '1,/^version/s/^version = "\(.*\)"/\1/p' Cargo.toml)
SONAME  := libnut.so.0
MANIFEST        := Cargo.toml Cargo.lock build.rs cbindgen.toml
LIBRARY_SOURCES := $(MANIFEST) $(shell find src -name '*.rs' ! -path 'src/bin/*')

.PHONY: all library header test clean
.DELETE_ON_ERROR:

all: library

library: $(BUILD)/$(SONAME) $(BUILD)/libnut.a

# The crate types are named here and not in Cargo.toml, where a `lib` beside them would switch LTO off.
$(BUILD)/$(SONAME): $(LIBRARY_SOURCES)
	$(CARGO) rustc --locked --release --lib --no-default-features --features capi,formats \
	    --crate-type cdylib,staticlib -- -C link-arg=-Wl,-soname,$(SONAME)
	@mkdir -p $(BUILD)
	install -m 755 $(TARGET_DIR)/release/libnut.so $@
	cp $(TARGET_DIR)/release/libnut.a $(BUILD)/unmerged.a
	ln -sf $(SONAME) $(BUILD)/libnut.so

# One object with only nut_* left global, so that it links beside any other Rust library.
$(BUILD)/libnut.a: $(BUILD)/$(SONAME)
	$(LD) -r --gc-sections -o $(BUILD)/libnut.o \
	    $$($(NM) -D --defined-only $< | sed -n 's/.* T \(nut_.*\)/-u \1/p') $(BUILD)/unmerged.a
	$(OBJCOPY) --wildcard --keep-global-symbol='nut_*' --strip-debug \
	    --remove-section=.group --remove-section=.llvmbc --remove-section=.llvmcmd $(BUILD)/libnut.o
	rm -f $@
	$(AR) rcs $@ $(BUILD)/libnut.o

header:
	NUT_REFRESH_HEADER=1 $(CARGO) test --test header

test: library
	$(CARGO) test --locked

clean:
	rm -rf $(BUILD)
	$(CARGO) clean

include $(wildcard mk/*.mk)
