# What differs between ELF systems, Windows (MinGW) and macOS.
#
# SHARED          the shared library's name, which programs record; cargo calls the file CARGO_SHARED
# LINK_NAME       the file that -lnut finds
# SYSTEM_LIBS     what a program that links the archive needs too
# BESIDE_LDFLAGS  lets a program find the shared library in its own folder

SYSTEM := $(or $(RUST_TARGET),$(shell uname -s))
system_is = $(strip $(foreach word,$(1),$(findstring $(word),$(SYSTEM))))

ifneq ($(call system_is,windows-msvc),)
$(error For MSVC, build with `cargo cinstall`; see docs/building.md)

else ifneq ($(call system_is,windows MINGW MSYS),)
PLATFORM       := windows
EXE            := .exe
SHARED         := nut.dll
CARGO_SHARED   := nut.dll
LINK_NAME      := libnut.dll.a
SYSTEM_LIBS    := -lntdll -luserenv -lws2_32 -ldbghelp
override OBJCOPY :=

else ifneq ($(call system_is,apple Darwin),)
PLATFORM       := macos
SHARED         := libnut.0.dylib
CARGO_SHARED   := libnut.dylib
LINK_NAME      := libnut.dylib
SYSTEM_LIBS    := -liconv
# `make install` replaces the install name with the library's full path, for which the header needs room.
SHARED_LDFLAGS := -Wl,-install_name,@rpath/$(SHARED),-current_version,$(VERSION),-headerpad_max_install_names
BESIDE_LDFLAGS := -Wl,-rpath,@loader_path
INSTALL_NAME_TOOL ?= install_name_tool
override OBJCOPY :=

else
PLATFORM       := elf
SHARED         := libnut.so.0
CARGO_SHARED   := libnut.so
LINK_NAME      := libnut.so
# Part of libc since glibc 2.34.
SYSTEM_LIBS    := -lpthread -ldl
SHARED_LDFLAGS := -Wl,-soname,$(SHARED)
BESIDE_LDFLAGS := -Wl,-rpath,'$$ORIGIN'
# A cross compiler knows its own binutils.
ifeq ($(origin OBJCOPY),undefined)
OBJCOPY := $(shell command -v "$$($(CC) -print-prog-name=objcopy)")
endif
ifeq ($(origin AR),default)
AR = $(shell $(CC) -print-prog-name=ar)
endif
endif

RUSTC_LINK_FLAGS := $(addprefix -Clink-arg=,$(LDFLAGS))
# In a cross build CC is Rust's linker too. rustc takes the program apart from its flags.
ifneq ($(and $(RUST_TARGET),$(filter-out default,$(origin CC))),)
LINKER := $(filter-out %ccache,$(CC))
RUSTC_LINK_FLAGS += -Clinker=$(firstword $(LINKER)) $(addprefix -Clink-arg=,$(wordlist 2,$(words $(LINKER)),$(LINKER)))
endif
