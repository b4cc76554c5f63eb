#!/bin/sh
# manifest.sh TEXT MANIFEST BOUND: writes the text with a provenance manifest of any format attached
# to BOUND, then extracts the manifest again to standard output. Nothing is signed, so no token.
set -eu
url=${CBIND_URL:-http://127.0.0.1:8470}

# The body is the payload and then the text; payload-size says where they meet.
cat "$2" "$1" | curl -sSf --data-binary @- -o "$3" \
    "$url/v1/bind?payload-size=$(wc -c <"$2")&header=Type:+application/c2pa"
curl -sSf --data-binary "@$3" "$url/v1/extract?block=1"
