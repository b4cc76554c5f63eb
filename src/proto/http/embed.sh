#!/bin/sh
# embed.sh FILE...: writes C that holds each file as a struct page_file, named as in page.h.
set -eu

echo '#include "proto/http/page.h"'
for file; do
    name=page_$(basename "$file" | tr . _)
    bytes=$(od -An -v -tx1 "$file")
    echo "static const unsigned char ${name}_data[] = {"
    echo "$bytes" | sed 's/[0-9a-f][0-9a-f]/0x&,/g'
    echo "};"
    echo "const struct page_file $name = {${name}_data, sizeof ${name}_data};"
done
