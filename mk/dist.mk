# make dist: libnut-VERSION.tar.gz, of the last commit.

.PHONY: dist
dist:
	@git diff --quiet HEAD || echo 'warning: uncommitted changes are not in the archive' >&2
	git archive --prefix=libnut-$(VERSION)/ -o libnut-$(VERSION).tar.gz HEAD
