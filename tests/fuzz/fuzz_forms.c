/* The forms against their one-shot model, and the vector loops against the portable ones. */
#include "fuzz/forms_model.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    cbind_bytes input = {data, size};
    require_scanners_agree(input);
    require_forms_agree(input, (cbind_limits){.combining = size % 4 ? 0 : 3});
    return 0;
}
