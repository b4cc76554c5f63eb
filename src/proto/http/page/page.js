// Sends the text to the daemon and shows its answer. Users' text enters the document only as text
// nodes, or inside the fragment that ANNOTATE has escaped.
import { describeError, describeUnshown, describeVerdict } from "./wording.js";

const TYPING_PAUSE_MS = 250;
// A browser crawls on more than this, so a larger text gets its verdict alone.
const SHOWN_BYTES_MAX = 2 * 1024 * 1024;

const page = Object.fromEntries([...document.querySelectorAll("[id]")].map((e) => [e.id, e]));

// A file goes to the daemon as its bytes; without one, the editor holds the text.
let file = null;
let checking = new AbortController();

function element(tag, text) {
  return Object.assign(document.createElement(tag), { textContent: text });
}

function currentText() {
  return file ?? new Blob([page.text.value]);
}

function filledIn(form) {
  const pairs = [...new FormData(form)].map(([name, value]) => [name, value.trim()]);
  return Object.fromEntries(pairs.filter(([, value]) => value));
}

// Resolves to the response, or throws the daemon's {error, message}.
async function post(operation, parameters, options) {
  const query = new URLSearchParams(parameters);
  if (query.has("signer")) query.set("signer", query.get("signer").toLowerCase());
  if (!file) query.delete("charset");
  // A slice has no media type, so the browser's guess at one is not sent.
  const body = currentText().slice();
  const response = await fetch(`v1/${operation}?${query}`, { method: "POST", body, ...options })
    .catch(() => Promise.reject({ error: "unreachable" }));
  if (response.ok) return response;
  throw await response.json().catch(() => ({ message: `HTTP status ${response.status}` }));
}

function showVerdict([tone, symbol, headline, ...sentences]) {
  page.verdict.dataset.tone = tone;
  page.symbol.textContent = symbol;
  page.headline.textContent = headline;
  page.explanation.replaceChildren(...sentences.map((sentence) => element("p", sentence)));
  page.offers.replaceChildren();
  page.view.replaceChildren();
}

function offerCheck(label, signer) {
  const button = element("button", label);
  button.className = "primary";
  button.addEventListener("click", () => {
    page.verdict.focus();
    check(signer);
  });
  page.offers.append(button);
}

function offerLookUps(result) {
  const unknown = result.signatures.filter((s) => s.status === "unknown-key");
  for (const signer of new Set(unknown.map((s) => s.signer))) {
    offerCheck(`Ask the DNS of ${signer} for its key`, signer);
  }
}

function showResult(result, signer, isLookUp) {
  const verdict = describeVerdict(result, signer);
  if (isLookUp && result.signatures.some((s) => s.status === "pass")) {
    verdict.push(`The key came from the DNS of ${signer}. Anyone can publish a key for a domain ` +
      "of their own, so make sure that this is the name you expect, letter for letter.");
  }
  showVerdict(verdict);
  if (!signer) offerLookUps(result);
  if (result.verdict === "temperror") offerCheck("Try again", signer);
  if (result.output === undefined) {
    page.view.append(element("p", describeUnshown(result)));
  } else {
    page.view.innerHTML = result.output;
    // The verdict stands above already, and warnings must not hide below a long text.
    page.view.querySelector(".cbind-verdict").replaceWith(
      ...page.view.querySelectorAll(".cbind-warnings"));
  }
}

// `lookUp` is a claimed signer whose DNS the user chose to ask. Resolves to the result, if any.
async function check(lookUp) {
  checking.abort();
  checking = new AbortController();
  const { signal } = checking;
  const { size } = currentText();
  page.clear.hidden = size === 0 && !file;
  if (page.clear.hidden) return showVerdict(["", "", ""]);

  const parameters = { ...filledIn(page.options), "allow-mail": 1 };
  if (lookUp) parameters.signer = lookUp;
  const isShown = size <= SHOWN_BYTES_MAX;
  if (isShown) parameters.format = "html";
  if (lookUp || !isShown) showVerdict(["plain", "…", "Checking"]);
  try {
    const response = await post(isShown ? "annotate" : "verify", parameters,
      { signal, headers: { Accept: "application/json" } });
    const result = await response.json();
    if (signal.aborted) return;
    showResult(result, parameters.signer, Boolean(lookUp));
    return result;
  } catch (error) {
    if (signal.aborted) return;
    showVerdict(["mixed", "?", "This text could not be checked", ...describeError(error)]);
    if (error.error === "invalid-utf8") page.checking.open = true;
  }
}

// Puts a label in the editor's place, so that a block's Base64 is not left on show. Null undoes it.
function foldEditor(label) {
  page.source.textContent = label;
  page.editor.hidden = label !== null;
  page.source.hidden = label === null;
  page.edit.hidden = label === null || file !== null;
}

// Nothing said about the earlier text may stand beside a new one.
function forgetResult() {
  checking.abort();
  page.signed.hidden = true;
  page.copied.textContent = page.refusal.textContent = "";
  showVerdict(["", "", ""]);
}

function useText(text) {
  file = null;
  page.text.value = text;
  forgetResult();
}

async function useFile(chosen) {
  useText("");
  file = chosen;
  foldEditor(chosen.name);
  await check();
  page.verdict.focus();
}

async function checkPasted() {
  const result = await check();
  if (result?.segments.some((segment) => segment.kind === "block")) {
    foldEditor("Pasted text");
    page.verdict.focus();
  }
}

function openEditor() {
  foldEditor(null);
  page.text.focus();
}

async function sign() {
  const { charset } = filledIn(page.options);
  const token = page.token.value.trim();
  const [sentFile, sentText] = [file, page.text.value];
  page.refusal.textContent = "";
  try {
    if (currentText().size === 0) throw { message: "there is no text yet" };
    if (!/^[!-~]*$/.test(token)) throw { error: "forbidden" };
    const response = await post("sign", { ...filledIn(page.sign), ...(charset && { charset }) },
      { headers: token ? { Authorization: `Bearer ${token}` } : {} });
    const signed = sentFile ? await response.blob() : await response.text();
    if (file !== sentFile || page.text.value !== sentText) throw { message: "the text changed" };
    if (sentFile) {
      await useFile(new File([signed], sentFile.name.replace(/(\.[^.]+)?$/, ".signed$1")));
    } else {
      useText(signed);
      foldEditor("Signed text");
      await check();
      page.verdict.focus();
    }
    page.copy.hidden = sentFile !== null;
    page.signed.hidden = false;
  } catch (error) {
    page.refusal.textContent = ["Not signed.", ...describeError(error)].join(" ");
  }
}

async function copy() {
  try {
    await navigator.clipboard.writeText(page.text.value);
    page.copied.textContent = "Copied.";
  } catch {
    // Browsers keep the clipboard from pages on plain HTTP.
    openEditor();
    page.text.select();
    page.copied.textContent = "The text is selected: copy it now.";
  }
}

function save() {
  const link = element("a", "");
  link.href = URL.createObjectURL(currentText());
  link.download = file?.name ?? "signed.txt";
  link.click();
  URL.revokeObjectURL(link.href);
}

let typing;
function checkSoon() {
  clearTimeout(typing);
  typing = setTimeout(check, TYPING_PAUSE_MS);
}

page.text.addEventListener("input", (event) => {
  clearTimeout(typing);
  forgetResult();
  if (["insertFromPaste", "insertFromDrop"].includes(event.inputType)) checkPasted();
  else checkSoon();
});
page.options.addEventListener("input", checkSoon);
page.options.addEventListener("submit", (event) => event.preventDefault());
page.sign.addEventListener("submit", (event) => {
  event.preventDefault();
  clearTimeout(typing);
  sign();
});
page.edit.addEventListener("click", openEditor);
page.copy.addEventListener("click", copy);
page.save.addEventListener("click", save);
page.choose.addEventListener("click", () => page.file.click());
page.file.addEventListener("change", () => {
  if (page.file.files.length > 0) useFile(page.file.files[0]);
  page.file.value = "";
});
page.clear.addEventListener("click", () => {
  useText("");
  openEditor();
  check();
});

// A paste or drop anywhere outside a field replaces the text.
function receive(event, transfer) {
  const text = transfer.getData("text/plain");
  const isInField = event.target.matches?.("input, textarea");
  if (transfer.files.length > 0 && (event.type === "drop" || !text)) {
    event.preventDefault();
    useFile(transfer.files[0]);
  } else if (text && !isInField) {
    event.preventDefault();
    useText(text);
    foldEditor(null);
    checkPasted();
  }
}

document.addEventListener("paste", (event) => receive(event, event.clipboardData));
document.addEventListener("dragover", (event) => {
  event.preventDefault();
  document.body.classList.add("dropping");
});
document.addEventListener("dragleave", () => document.body.classList.remove("dropping"));
document.addEventListener("drop", (event) => {
  document.body.classList.remove("dropping");
  receive(event, event.dataTransfer);
});

// The user may have pasted before this script came.
checkPasted();
