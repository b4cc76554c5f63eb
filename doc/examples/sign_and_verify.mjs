// Signs a text and verifies it, with Node 18 or later. Set CBIND_TOKEN.
const url = process.env.CBIND_URL ?? "http://127.0.0.1:8470";
const headers = { Authorization: `Bearer ${process.env.CBIND_TOKEN}` };
const signed = await fetch(`${url}/v1/sign`, { method: "POST", headers, body: "Grüße, world." });
if (!signed.ok) throw new Error((await signed.json()).message);
const checked = await fetch(`${url}/v1/verify?signer=example.org`, { method: "POST", body: await signed.text() });
console.log((await checked.json()).verdict);
