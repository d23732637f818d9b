# make            the libraries and the tool, in build/
# make demo       write, read and seek a file from C; FILE=x.nut reads that file instead
# make test       all tests
# make install    honours PREFIX, LIBDIR and DESTDIR; so does uninstall
# make bench      race libavformat, and with OTHER=path another libnut.so.0
# make dist       the source archive

BUILD   := build
CARGO   ?= cargo
OBJCOPY ?= objcopy
# The containers that the C library reads beside NUT: some of avi,draft2004,ogg,realmedia.
FEATURES ?= formats
TARGET_DIR := $(or $(CARGO_TARGET_DIR),target)

VERSION := $(shell sed -n '1,/^version/s/^version = "\(.*\)"/\1/p' Cargo.toml)
SONAME  := libnut.so.0
EXPORTS  = ${shell sed -n 's/^[a-z][a-z_ ]*[ *]\(nut_[a-z_]*\)(.*/\1/p' include/nut.h}
# Part of libc since glibc 2.34.
SYSTEM_LIBS := -lpthread -ldl
MANIFEST        := Cargo.toml Cargo.lock build.rs cbindgen.toml
LIBRARY_SOURCES := $(MANIFEST) $(shell find src -name '*.rs' ! -path 'src/bin/*')

.PHONY: all library tool header abi test clean
.DELETE_ON_ERROR:

all: library tool

library: $(BUILD)/$(SONAME) $(BUILD)/libnut.a

# Both libraries are made of one object in which only nut_* is global, so each links beside any other Rust library.
# - The crate type is named here and not in Cargo.toml, where a `lib` beside it would switch LTO off.
# - With `own_runtime` the library sets a panic hook, so the standard one never runs. Cutting the references of that
#   hook's symboliser lets the linker drop 170 kB that stable Rust has no switch for.
$(BUILD)/libnut.o: $(LIBRARY_SOURCES) include/nut.h
	$(CARGO) rustc --locked --release --lib --no-default-features --features capi,$(FEATURES) \
	    --crate-type staticlib -- --cfg own_runtime
	@mkdir -p $(BUILD)
	$(LD) -r --gc-sections $(addprefix -u ,$(EXPORTS)) -o $@.whole $(TARGET_DIR)/release/libnut.a
	$(OBJCOPY) --remove-relocations='.text.*backtrace_rs*symbolize*' --strip-debug \
	    --remove-section=.group --remove-section=.llvmbc --remove-section=.llvmcmd $@.whole
	$(LD) -r --gc-sections $(addprefix -u ,$(EXPORTS)) -o $@ $@.whole
	$(OBJCOPY) --wildcard --keep-global-symbol='nut_*' $@
	rm $@.whole

$(BUILD)/$(SONAME): $(BUILD)/libnut.o
	$(CC) -shared -Wl,-soname,$(SONAME),--gc-sections,--as-needed,-z,defs,-z,relro,-z,now $(LDFLAGS) \
	    -o $@ $< $(SYSTEM_LIBS)
	ln -sf $(SONAME) $(BUILD)/libnut.so

$(BUILD)/libnut.a: $(BUILD)/libnut.o
	rm -f $@
	$(AR) rcs $@ $<

TOOL_FILES := $(addprefix $(BUILD)/,nuttool nuttool.1 nuttool.bash nuttool.zsh nuttool.fish)

tool: $(TOOL_FILES)

$(BUILD)/nuttool: $(MANIFEST) $(shell find src -name '*.rs')
	$(CARGO) build --locked --profile tool --bin nuttool --no-default-features --features tool
	@mkdir -p $(BUILD)
	install -m 755 $(TARGET_DIR)/tool/nuttool $@

$(BUILD)/nuttool.1: $(BUILD)/nuttool
	$< man > $@

$(BUILD)/nuttool.bash $(BUILD)/nuttool.zsh $(BUILD)/nuttool.fish: $(BUILD)/nuttool.%: $(BUILD)/nuttool
	$< completions $* > $@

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

include $(wildcard mk/*.mk)
