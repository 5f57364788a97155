# The runtime that `ebb build` links into a plug-in. Any compiler must be able to link it, so it
# takes none of the user's CFLAGS, with their sanitizers or LTO.
RUNTIME := $(call objects,$(wildcard core/cli/runtime/*.c))
ALL_OBJECTS += $(RUNTIME)

$(RUNTIME): $(BUILD)/%.o: %.c $(BUILD)/flags
	@mkdir -p $(@D)
	@echo "cc $<"
	@$(CC) $(WARNINGS) -O2 $(REQUIRED) -U_FORTIFY_SOURCE -fno-builtin -ffunction-sections \
		-MMD -MP -c $< -o $@

$(BUILD)/runtime.a: $(RUNTIME)
	@rm -f $@ && $(AR) rcs $@ $^

# The files that `ebb new` and `ebb build` write are compiled into the program.
PROGRAM_EXTRAS += $(BUILD)/embedded_templates.o $(BUILD)/embedded_runtime.o

$(BUILD)/embedded_templates.o: $(wildcard core/cli/template/*)
$(BUILD)/embedded_runtime.o: $(BUILD)/runtime.a core/include/ebb.h core/include/ebb-runtime.h \
	core/cli/runtime/runtime.h $(wildcard core/cli/runtime/*.cpp core/cli/runtime/include/*)

$(BUILD)/embedded_%.o: core/cli/embedded.h $(BUILD)/flags
	@{ echo 'const struct embedded_file embedded_$*[] = {'; \
	for file in $(filter-out $< $(BUILD)/flags,$^); do \
		echo "{\"$${file##*/}\", (const unsigned char[]){"; \
		od -An -v -tu1 $$file | sed 's/[0-9][0-9]*/&,/g'; \
		echo "0}, $$(wc -c <$$file)},"; \
	done; echo '{0}};'; } | $(COMPILE) -include $< -x c -c - -o $@
