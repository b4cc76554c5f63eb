#!/bin/sh
# Signs a text and verifies it. Set CBIND_TOKEN.
set -eu
url=${CBIND_URL:-http://127.0.0.1:8470}

# --data-binary, because -d would remove the line ends.
signed=$(echo "Hello, world." | curl -sSf --oauth2-bearer "$CBIND_TOKEN" --data-binary @- "$url/v1/sign")
printf '%s\n' "$signed" | curl -sSf --data-binary @- "$url/v1/verify?signer=example.org"
