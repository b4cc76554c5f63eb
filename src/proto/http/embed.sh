#!/bin/sh
# embed.sh FILE...: writes C that holds each file as a struct asset, named as in assets.h.
set -eu

echo '#include "proto/http/assets.h"'
for file; do
    name=asset_$(basename "$file" | tr . _)
    bytes=$(od -An -v -tx1 "$file")
    echo "static const unsigned char ${name}_data[] = {"
    echo "$bytes" | sed 's/[0-9a-f][0-9a-f]/0x&,/g'
    echo "};"
    echo "const struct asset $name = {${name}_data, sizeof ${name}_data};"
done
