#include "report/json.h"
#include "support/test.h"

TEST(any_text_stays_valid_json)
{
    struct buffer out = {0};
    json_text(&(struct json){.out = &out}, NULL, "a\"b\\\n\xc3\xa9\xff\xed\xa0\x80\xc3");
    ck_assert_str_eq(out.bytes, "\"a\\\"b\\\\\\u000a\xc3\xa9\\ufffd\\ufffd\\ufffd\\ufffd\\ufffd\"");
    buffer_clear(&out);
    json_real(&(struct json){.out = &out}, NULL, NAN);
    ck_assert_str_eq(out.bytes, "null");
    buffer_destroy(&out);
}

TEST(names_that_are_not_utf8_stay_apart_as_keys)
{
    struct buffer out = {0};
    json_flag(&(struct json){.out = &out}, "caf\xe9 \xc3\xa9", true);
    ck_assert_str_eq(out.bytes, "\"caf\\\\xe9 \xc3\xa9\": true");
    buffer_destroy(&out);
}
