# make scale: what a rank costs in memory and messages, on up to 4,096 simulated ones.
.PHONY: scale
SCALE := $(BUILD)/tests/net/programs/scale

$(SCALE): $(SCALE).o $(BUILD)/tests/support/simulated_net.o $(KERNEL) $(BUILT_IN)
	@echo "link $@"
	@$(LINK) $^ $(LIBS) -o $@

tidy: $(SCALE).tidy
-include $(SCALE).d

scale: $(SCALE)
	@for pattern in gaussian uniform; do \
		echo "--pattern=$$pattern"; \
		for ranks in 64 512 4096; do \
			$< $$ranks 32 --lps=$$((64 * ranks)) --pattern=$$pattern --end=4 --batch=256 \
				--window=0.25 --balance=off || exit; \
		done; \
	done

# A test's program that calls both MPI and ebb.
CALLER := $(BUILD)/tests/net/programs/caller

$(CALLER): $(CALLER).o $(KERNEL) $(BUILT_IN)
	@echo "link $@"
	@$(LINK) $^ $(LIBS) -o $@

run-tests: $(CALLER)
tidy: $(CALLER).tidy
-include $(CALLER).d
