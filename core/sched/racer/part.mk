# make sanitize-threads  the tests of threads and of the rings, under the thread sanitizer
RACING_TESTS := $(call objects,tests/sched/racer_test.c tests/checkpoint/shipped_models_test.c \
	tests/net/shm_transport_test.c $(wildcard tests/support/*.c tests/test_models/*.c))

.PHONY: sanitize-threads run-racing-tests
sanitize-threads:
	@scripts/setup --tests
	@$(MAKE) run-racing-tests BUILD=$(BUILD)/threads CFLAGS='$(CFLAGS) -O0 -g1 -fsanitize=thread'

run-racing-tests: $(BUILD)/racing-tests
	TSAN_OPTIONS='halt_on_error=1 atexit_sleep_ms=0' EBB_BUILD=$(BUILD) $<

$(BUILD)/racing-tests: $(RACING_TESTS) $(KERNEL) $(BUILT_IN)
	@echo "link $@"
	@$(LINK) $^ $(CHECK_LIBS) $(LIBS) -o $@

# Its coroutines leave functions without returning, which the sanitizer cannot follow.
$(BUILD)/tests/support/simulated_net.o: private REQUIRED += $(if $(findstring sanitize=thread,$(CFLAGS)),-fno-sanitize=thread)
