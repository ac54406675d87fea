# SPDX-License-Identifier: GPL-2.0-or-later
#
# The libFuzzer targets. tools/fuzz has make read this after the first build's Makefile.

# libfrr's darr_foreach_p() adds 0 to the null pointer of an empty array, which clang would report.
# So it would libfrr's own offsetof(), which clang 19 keeps unless stddef.h comes first.
FUZZ_CC = $(CLANG) -g -O1 -fsanitize=address,undefined -fno-sanitize=pointer-overflow \
	-fno-sanitize-recover=all -include stddef.h
FUZZ_LIBS = $(FRR_LIBS) $(JSONC_LIBS) $(CMOCKA_LIBS) -Wl,-rpath,$(FRR_BUILD)/lib/.libs
FUZZ_DATABASE = $(addprefix savd/,lsdb/% topology/% igp/% table/%) \
	tests/fuzz/database.c tests/unit/scene.c

# The objects for a list of sources, in which a pattern stands for those of savd that match it.
fuzz_objects = $(patsubst %.c,fuzz/obj/%.o,$(filter %.c,$(foreach source,$1,\
	$(if $(findstring %,$(source)),$(filter $(source),$(savd_libsav_a_SOURCES)),$(source)))))

# A target's FUZZ_TAP()s take the place of the functions that they name.
fuzz_link = $(FUZZ_CC) -o $@ $^ $(FUZZ_LIBS) $$(nm $^ | sed -n 's/.* T __wrap_/-Wl,--wrap=/p')

fuzz/obj/%.o: $(top_srcdir)/%.c
	@$(MKDIR_P) $(@D)
	$(FUZZ_CC) $(if $(filter tests/%,$*),,-fsanitize=fuzzer-no-link) $(DEFS) $(AM_CPPFLAGS) \
		$(FRR_CFLAGS) $(JSONC_CFLAGS) -w -MMD -MP -c -o $@ $<

-include $(wildcard fuzz/obj/*/*.d fuzz/obj/*/*/*.d)

define fuzz_seeder
fuzz/$1/$2: $$($1_OBJECTS) \
	$(call fuzz_objects,$(or $(tests_unit_$2_SOURCES),tests/unit/$2.c))
	$$(fuzz_link)
endef

define fuzz_target
FUZZ_TARGETS += $1:$2
$1_OBJECTS = $(call fuzz_objects,tests/fuzz/$1.c tests/fuzz/fuzz.c savd/common/% $4)
$(shell $(MKDIR_P) fuzz/$1)
fuzz/$1/fuzzer: $$($1_OBJECTS)
	$$(fuzz_link) -fsanitize=fuzzer
fuzz/$1/seeds: $(addprefix fuzz/$1/,$3)
	rm -rf $$@ $$@.new && mkdir $$@.new
	for test in $$^; do SAV_SEEDS=$$@.new $$$$test >$$@.log 2>&1 || { cat $$@.log; exit 1; }; done
	mv $$@.new $$@
endef

fuzzer = $(eval $(fuzz_target))$(foreach test,$3,$(eval $(call fuzz_seeder,$1,$(test))))

# The name of a file here; its runs in tools/check; the unit tests that seed it; what it links.
$(call fuzzer,lsa,5000,test_lsdb test_ospf6,$(FUZZ_DATABASE))
$(call fuzzer,lsp,5000,test_isis,$(FUZZ_DATABASE))
$(call fuzzer,feed,20000,test_feed,savd/feed/re% $(SENDER_FILES))
$(call fuzzer,bgp,50000,test_bgpls,savd/bgpls/receive.c savd/bgpls/send.c)
$(call fuzzer,paths,20000,test_customer,savd/customer/% savd/table/%)

fuzz-list:
	@printf '%s\n' $(FUZZ_TARGETS)
