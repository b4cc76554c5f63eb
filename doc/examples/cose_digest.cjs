// Checks a text's first signature with stock libraries (npm install @auth0/cose jose@4), and prints
// the SHA-256 that was signed. The caller must still compare it with the text's.
// Usage: node cose_digest.cjs EXPECTED-SIGNER < signed.txt
const { Sign1 } = require("@auth0/cose");
const { createRemoteJWKSet } = require("jose");

const url = process.env.CBIND_URL ?? "http://127.0.0.1:8470";
const keys = createRemoteJWKSet(new URL(`${url}/v1/keys/${process.argv[2]}`));
const [, headers, payload] = require("node:fs").readFileSync(0, "utf8")
  .match(/^-----BEGIN CONTENT BINDING-----\n(.*?\n)\n(.*?)^-----END/ms);
const message = Sign1.decode(Buffer.from(payload, "base64"));
message
  .verify(({ algName, kid }) => keys({ alg: algName, kid: Buffer.from(kid).toString() }),
          { externalAAD: Buffer.from(headers) })
  .then(() => console.log(Buffer.from(message.payload).toString("hex")));
