# A program that tells the tests what real ranks did.
RANK_FACTS := $(BUILD)/tests/net/programs/rank_facts
ALL_OBJECTS += $(RANK_FACTS).o
run-tests: $(RANK_FACTS)

$(RANK_FACTS): $(RANK_FACTS).o $(KERNEL) $(BUILT_IN)
	@echo "link $@"
	@$(LINK) $^ $(LIBS) -o $@

# The long tests, which CI leaves out.

SOAK_SECONDS ?= 600
FUZZ_SECONDS ?= 120

.PHONY: soak fuzz

SOAK_PLUG_INS := $(patsubst %,$(BUILD)/plug-ins/%.so,tangle queues cells ledger bank medley)
SOAK_HOST := $(BUILD)/tests/soak/programs/host
ALL_OBJECTS += $(SOAK_HOST).o
-include $(SOAK_HOST).d

$(SOAK_HOST): $(SOAK_HOST).o $(BUILD)/tests/test_models/medley.o $(KERNEL)
	@echo "link $@"
	@$(LINK) $^ $(LIBS) -o $@

soak: $(BUILD)/ebb $(SOAK_PLUG_INS) $(SOAK_HOST)
	tests/soak/soak --build=$(BUILD) --seconds=$(SOAK_SECONDS) $(if $(SOAK_SEED),--seed=$(SOAK_SEED))

$(BUILD)/plug-ins/%.so: tests/test_models/%.c core/include/ebb.h $(BUILD)/flags
	@mkdir -p $(@D)
	@echo "cc $<"
	@$(COMPILE) -shared $< -lm -o $@

fuzz:
	@scripts/setup --fuzz
	@$(MAKE) $(BUILD)/fuzz/fuzzer BUILD=$(BUILD)/fuzz CC=clang \
		CFLAGS='-O1 -g -fsanitize=fuzzer-no-link,address,undefined -fno-sanitize-recover=all'
	tests/fuzz/run $(BUILD)/fuzz $(FUZZ_SECONDS) $(FUZZ)

FUZZ_TARGETS := $(call objects,$(wildcard tests/fuzz/targets/*.c))
-include $(FUZZ_TARGETS:.o=.d)
# So that they are linted, and so kept in step with the kernel.
ALL_OBJECTS += $(FUZZ_TARGETS)

# The ROSS layer's parser comes without the rest of the layer, for which its target stands in.
$(BUILD)/fuzzer: $(FUZZ_TARGETS) $(KERNEL) $(BUILT_IN) \
		$(call objects,$(addprefix core/ross/,command_line.c option_tables.c globals.c))
	@echo "link $@"
	@$(LINK) -fsanitize=fuzzer -Wl,--wrap=tw_opt_add,--wrap=MPI_Bcast $^ $(LIBS) -o $@
