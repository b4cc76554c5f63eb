// Asks the daemon about a text or a mail. Nothing here touches the document.
import { signaturesOf } from "./wording.js";

// A browser crawls on more than this, so a larger text gets its verdict alone.
const SHOWN_BYTES_MAX = 2 * 1024 * 1024;
const HEADER_BYTES_SEEN = 64 * 1024;
// The daemon knows the example's key, but uses it only when a request names this signer.
export const EXAMPLE_SIGNER = "example.invalid";

// Resolves to the response, or throws the daemon's {error, message}.
export async function post(operation, parameters, blob, options) {
  const query = new URLSearchParams(parameters);
  if (query.has("signer")) query.set("signer", query.get("signer").toLowerCase());
  // A slice has no media type, so the browser's guess at one is not sent.
  const body = blob.slice();
  const response = await fetch(`v1/${operation}?${query}`, { method: "POST", body, ...options })
    .catch(() => Promise.reject({ error: "unreachable" }));
  if (response.ok) return response;
  throw await response.json().catch(() => ({ message: `HTTP status ${response.status}` }));
}

async function ask(operation, parameters, blob, signal) {
  const headers = { Accept: "application/json" };
  return (await post(operation, parameters, blob, { signal, headers })).json();
}

// Whether the daemon would look for a signer's keys in DNS.
export async function usesDns(signer) {
  try {
    return (await (await fetch(`v1/signers/${signer}`)).json()).dns === true;
  } catch {
    return false;
  }
}

// A recovery has tighter limits than a verdict. Where it is refused, the verdict stands alone.
async function withRecovery(result, parameters, blob, signal) {
  try {
    if (result.output === undefined) {
      return { ...result, recovery: await ask("recover", parameters, blob, signal) };
    }
    return await ask("annotate", { ...parameters, format: "html", recover: 1 }, blob, signal);
  } catch (error) {
    if (error.error === "too-large" || error.error === "invalid-utf8") return result;
    throw error;
  }
}

async function checkText(blob, wanted, signal) {
  const parameters = { ...wanted, "allow-mail": 1 };
  let result = await (blob.size > SHOWN_BYTES_MAX ? ask("verify", parameters, blob, signal) :
    ask("annotate", { ...parameters, format: "html" }, blob, signal));
  if (result.verdict !== "pass" || result.signatures.some((s) => s.mail)) {
    result = await withRecovery(result, parameters, blob, signal);
  }
  const signatures = signaturesOf(result);
  const isExample = signatures.length > 0 && signatures.every((s) => s.signer === EXAMPLE_SIGNER);
  if (!isExample || wanted.signer) return result;
  return checkText(blob, { ...wanted, signer: EXAMPLE_SIGNER }, signal);
}

// RFC 5322, section 2.2: header fields up to the first empty line, and From among them.
async function looksLikeMail(blob) {
  if (/\.eml$/i.test(blob.name ?? "")) return true;
  const start = await blob.slice(0, HEADER_BYTES_SEEN).text()
    .catch(() => Promise.reject({ error: "unreachable" }));
  const lines = start.replace(/^From [^:\n].*\r?\n/, "").split(/\r?\n/).slice(0, -1);
  const fields = lines.includes("") ? lines.slice(0, lines.indexOf("")) : lines;
  return fields.every((line) => /^([!-9;-~]+[ \t]*:|[ \t])/.test(line)) &&
    fields.some((line) => /^From[ \t]*:/i.test(line));
}

// Resolves to {text}, with ANNOTATE's or VERIFY's result, or to {mail}, with MAIL-VERIFY's.
export async function check(blob, wanted, signal) {
  // A selection often starts with an empty line, which would end a mail's header section.
  const message = blob instanceof File ? blob : new Blob([(await blob.text()).trimStart()]);
  if (!await looksLikeMail(message)) return { text: await checkText(blob, wanted, signal) };
  const mail = await ask("mail-verify", { text: 1 }, message, signal);
  if (mail.verdict !== "none" && mail.verdict !== "unknown") return { mail };

  // A memo starts like a mail, but is signed as a text.
  const text = await checkText(blob, wanted, signal).catch(() => null);
  const isSignedAsText = text && signaturesOf(text).some((s) => s.signer && !s.mail);
  const isFromTheTop = text?.verdict === "pass" || text?.verdict === "partial";
  return isSignedAsText && (isFromTheTop || !mail.contains.some((inner) => inner.signer)) ?
    { text } : { mail };
}
