/* The block parser against its model, with the default limits and with tight ones. */
#include "fuzz/parser_model.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    cbind_limits tight = {.block = 60 + size % 64, .headers = 2, .segments = 4, .warnings = 2};
    require_parser_agrees((cbind_bytes){data, size}, size % 4 ? (cbind_limits){0} : tight);
    return 0;
}
