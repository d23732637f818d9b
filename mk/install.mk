# make install, make uninstall. After `make`, neither needs cargo.

PREFIX     ?= /usr/local
BINDIR     ?= $(PREFIX)/bin
LIBDIR     ?= $(PREFIX)/lib
INCLUDEDIR ?= $(PREFIX)/include
DATADIR    ?= $(PREFIX)/share
MANDIR     ?= $(DATADIR)/man

SHAREDDIR := $(if $(filter windows,$(PLATFORM)),$(BINDIR),$(LIBDIR))
OLD_TOOLS := nutmerge nutindex nutparse
TEMPLATE_VARIABLES := PREFIX LIBDIR INCLUDEDIR SHAREDDIR SHARED LINK_NAME VERSION SYSTEM_LIBS

# Each is given three ways to put a path in place, so that installing and removing walk the same list:
# $(1) copies, given a mode and a source; $(2) fills in a template; $(3) links, given a target.
define library_files
	$(call $(1),$(SHAREDDIR)/$(SHARED),755,$(BUILD)/$(SHARED))
	$(if $(filter windows,$(PLATFORM)),\
	    $(call $(1),$(LIBDIR)/$(LINK_NAME),644,$(BUILD)/$(LINK_NAME)),$(call $(3),$(LIBDIR)/$(LINK_NAME),$(SHARED)))
	$(call $(1),$(LIBDIR)/libnut.a,644,$(BUILD)/libnut.a)
	$(call $(1),$(INCLUDEDIR)/nut.h,644,include/nut.h)
	$(call $(1),$(INCLUDEDIR)/libnut.h,644,include/libnut.h)
	$(call $(2),$(LIBDIR)/pkgconfig/libnut.pc,pkgconfig/libnut.pc.in)
	$(call $(2),$(LIBDIR)/cmake/libnut/libnut-config.cmake,cmake/libnut-config.cmake.in)
	$(call $(2),$(LIBDIR)/cmake/libnut/libnut-config-version.cmake,cmake/libnut-config-version.cmake.in)
	$(call $(2),$(MANDIR)/man3/libnut.3,man/libnut.3.in)
endef

define tool_files
	$(call $(1),$(BINDIR)/nuttool$(EXE),755,$(TOOL))
	$(call $(1),$(MANDIR)/man1/nuttool.1,644,$(BUILD)/nuttool.1)
	$(foreach name,$(OLD_TOOLS),$(call $(3),$(BINDIR)/$(name)$(EXE),nuttool$(EXE)) &&) :
	$(foreach name,$(OLD_TOOLS),$(call $(3),$(MANDIR)/man1/$(name).1,nuttool.1) &&) :
	$(call $(1),$(DATADIR)/bash-completion/completions/nuttool,644,$(BUILD)/nuttool.bash)
	$(call $(1),$(DATADIR)/zsh/site-functions/_nuttool,644,$(BUILD)/nuttool.zsh)
	$(call $(1),$(DATADIR)/fish/vendor_completions.d/nuttool.fish,644,$(BUILD)/nuttool.fish)
endef

remove = rm -f '$(DESTDIR)$(1)'
place  = (umask 022 && mkdir -p "$$(dirname '$(DESTDIR)$(1)')") && $(remove)
copy   = $(place) && install -m $(2) $(3) '$(DESTDIR)$(1)'
ifeq ($(PLATFORM),windows)
link   = $(place) && cp -p "$$(dirname '$(DESTDIR)$(1)')/$(2)" '$(DESTDIR)$(1)'
else
link   = $(place) && ln -s $(2) '$(DESTDIR)$(1)'
endif
fill   = $(place) && sed $(foreach name,$(TEMPLATE_VARIABLES),-e 's|@$(name)@|$($(name))|g') \
         $(2) > '$(DESTDIR)$(1)' && chmod 644 '$(DESTDIR)$(1)'

.PHONY: install install-library install-tool uninstall
.SILENT: install-library install-tool uninstall

install: install-library install-tool

install-library: library
	$(call library_files,copy,fill,link)
ifeq ($(PLATFORM),macos)
	$(INSTALL_NAME_TOOL) -id '$(LIBDIR)/$(SHARED)' '$(DESTDIR)$(LIBDIR)/$(SHARED)'
endif
	echo 'Installed the library in $(DESTDIR)$(LIBDIR).'

install-tool: tool
	$(call tool_files,copy,fill,link)
	echo 'Installed nuttool in $(DESTDIR)$(BINDIR).'

uninstall:
	$(call library_files,remove,remove,remove)
	$(call tool_files,remove,remove,remove)
	[ ! -d '$(DESTDIR)$(LIBDIR)/cmake/libnut' ] || rmdir '$(DESTDIR)$(LIBDIR)/cmake/libnut'
