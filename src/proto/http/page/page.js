// The page's controls: they take a text or a file, have it checked or signed, and show the answer.
import { EXAMPLE_SIGNER, check as checkBlob, post, usesDns } from "./check.js";
import { element, mailView, textView } from "./view.js";
import {
  describeError, describeHeaders, describeText, describeWholeMail, signaturesOf,
} from "./wording.js";

const TYPING_PAUSE_MS = 250;
// Below this a check is over before anyone could read that it is under way.
const SLOW_BYTES = 1024 * 1024;

const page = Object.fromEntries([...document.querySelectorAll("[id]")].map((e) => [e.id, e]));

// A file goes to the daemon as its bytes; without one, the editor holds the text.
let file = null;
let checking = new AbortController();

function currentText() {
  return file ?? new Blob([page.text.value]);
}

function filledIn(form) {
  const pairs = [...new FormData(form)].map(([name, value]) => [name, value.trim()]);
  return Object.fromEntries(pairs.filter(([, value]) => value));
}

function checkingOptions() {
  const options = filledIn(page.options);
  if (!file) delete options.charset;
  return options;
}

function showVerdict([tone, symbol, headline, ...sentences]) {
  page.verdict.dataset.tone = tone;
  page.symbol.textContent = symbol;
  page.headline.textContent = headline;
  page.explanation.replaceChildren(...sentences.map((sentence) => element("p", "", sentence)));
  for (const part of [page.headers, page.offers, page.view]) part.replaceChildren();
}

function offerCheck(label, signer) {
  const button = element("button", "primary", label);
  button.addEventListener("click", () => {
    page.verdict.focus();
    check(signer);
  });
  page.offers.append(button);
}

async function offerLookUps(signatures, signal) {
  const unknown = signatures.filter((s) => s.status === "unknown-key");
  for (const signer of new Set(unknown.map((s) => s.signer))) {
    if (signer !== EXAMPLE_SIGNER && await usesDns(signer) && !signal.aborted) {
      offerCheck(`Ask the DNS of ${signer} for its key`, signer);
    }
  }
}

function showText(result, signer, isLookUp, signal) {
  const signatures = signaturesOf(result);
  const passing = signatures.filter((s) => s.status === "pass");
  const verdict = describeText(result, signer);
  if (passing.some((s) => s.signer === EXAMPLE_SIGNER)) {
    verdict.push("This is the page’s own example. Edit it: change a word, or add a line above.");
  } else if (isLookUp && passing.length > 0) {
    verdict.push("The key came from the signer’s DNS. Anyone can publish a key for a domain of " +
      "their own, so make sure that this is the name you expect, letter for letter.");
  }
  showVerdict(verdict);
  const headers = describeHeaders(result).map((header) => element("p", "", header));
  if (headers.length > 0) page.headers.append(element("span", "", "The signer adds"), ...headers);
  page.view.append(...textView(result));
  if (signatures.some((s) => s.status === "temperror")) offerCheck("Try again", signer);
  if (!signer) offerLookUps(signatures, signal);
}

function showMail(result, wanted) {
  showVerdict(describeWholeMail(result, wanted, file === null));
  page.view.append(...mailView(result));
  if (result.verdict === "temperror") offerCheck("Try again");
}

// `lookUp` is a claimed signer whose DNS the user chose to ask. Resolves to whether the input is a
// mail or has a block, which are better read below than in the editor.
async function check(lookUp) {
  checking.abort();
  checking = new AbortController();
  const { signal } = checking;
  const blob = currentText();
  page.clear.hidden = blob.size === 0 && !file;
  page.example.hidden = !page.clear.hidden;
  if (page.clear.hidden) return showVerdict(["", "", ""]);

  const wanted = { ...checkingOptions(), ...(lookUp && { signer: lookUp }) };
  if (lookUp || blob.size > SLOW_BYTES) showVerdict(["plain", "…", "Checking"]);
  try {
    const { text, mail } = await checkBlob(blob, wanted, signal);
    if (signal.aborted) return false;
    if (mail) showMail(mail, wanted);
    else showText(text, wanted.signer, Boolean(lookUp), signal);
    return Boolean(mail) || signaturesOf(text).some((s) => s.status === "pass") ||
      text.segments.some((segment) => segment.kind === "block");
  } catch (error) {
    if (signal.aborted) return false;
    showVerdict(["mixed", "?", "This could not be checked", describeError(error)]);
    if (error.error === "invalid-utf8") page.checking.open = true;
    return false;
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

async function checkPasted(label = "Pasted text") {
  if (await check()) {
    foldEditor(label);
    page.verdict.focus();
  }
}

async function useExample() {
  try {
    const response = await fetch("example.txt");
    if (!response.ok) throw new Error();
    useText(await response.text());
    page.options.reset();
    await checkPasted("The example");
  } catch {
    showVerdict(["mixed", "?", "The example is missing", describeError({ error: "unreachable" })]);
  }
}

function openEditor() {
  foldEditor(null);
  page.text.focus();
}

async function sign() {
  const { charset } = checkingOptions();
  const token = page.token.value.trim();
  const [sentFile, sentText] = [file, page.text.value];
  page.refusal.textContent = "";
  try {
    if (currentText().size === 0) throw { message: "there is no text yet" };
    if (!/^[!-~]*$/.test(token)) throw { error: "forbidden" };
    const response = await post("sign", { ...filledIn(page.sign), ...(charset && { charset }) },
      currentText(), { headers: token ? { Authorization: `Bearer ${token}` } : {} });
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
    page.refusal.textContent = `Not signed. ${describeError(error)}`;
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
  const link = element("a");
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
page.example.addEventListener("click", useExample);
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
