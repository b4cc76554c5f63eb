// Turns the daemon's results into plain words. Nothing here touches the document.

const STATUSES = {
  "malformed": () => ["The signature is damaged",
    "Its block cannot be read as a signature, so it says nothing about the text."],
  "wrong-signer": (s) => ["Not signed by the one you named",
    `The signature claims to be from ${s.signer}. That claim was not checked.`],
  "revoked": (s) => ["Signed with a withdrawn key",
    `${s.signer} has withdrawn the key “${s.key}”, so its signatures no longer count.`],
  "bad-signature": (s) => ["The signature is not genuine",
    `It names ${s.signer}, but their key did not make it, or its details were altered.`],
  "modified": (s) => ["This text was changed after signing",
    `${s.signer} signed a text, but not this one. One changed character is enough.`],
  "expired": (s) => ["The signature is out of date",
    `${s.signer} did sign this text, but the signature has expired or is dated in the future.`],
  "wrong-context": (s) => ["Signed, but not for the place you named",
    `${s.signer} signed this text for ${s.context === null ? "no place in particular" :
      `“${visible(s.context)}”`}. It may have been copied.`],
};

const ERRORS = {
  "invalid-utf8": "This file is not in UTF-8. Name its encoding below, such as windows-1252.",
  "too-large": "The text is more than this service accepts.",
  "busy": "The service is busy. Try again in a moment.",
  "forbidden": "This token is missing or wrong, or may not sign as that signer.",
  "unsigned-text": "There is text below an earlier block, where no signature can cover it.",
  "unclosed-block": "The text ends inside a block that was never closed.",
  "no-key": "This service has no key to sign with for that signer.",
  "unreachable": "The service did not answer, or the file could not be read.",
};

// A signer chooses the context, which must not be able to reorder the sentence around it.
function visible(text) {
  return text.replace(/[\p{Cc}\p{Cf}\p{Zl}\p{Zp}]/gu, (character) =>
    `<U+${character.codePointAt(0).toString(16).toUpperCase().padStart(4, "0")}>`);
}

function when(seconds) {
  const date = new Date(seconds * 1000);
  return Number.isNaN(date.getTime()) ? "an impossible date" :
    date.toLocaleString("en", { dateStyle: "long", timeStyle: "short" });
}

function author(signature) {
  return visible((signature.context ?? "an unnamed sender").replace(/^mailto:/, ""));
}

function account(signature, what) {
  if (signature.mail) {
    return `This is a mail signature: the mail server of ${signature.signer} signed ${what} ` +
      `on ${when(signature.created)}, in a message from ${author(signature)}. It speaks for that ` +
      `sender, not for ${signature.signer} itself. The subject, recipients and attachments are ` +
      "not checked here.";
  }
  const place = signature.context === null ? "" : `, for “${visible(signature.context)}”`;
  return `${signature.signer} signed ${what} on ${when(signature.created)}${place}.`;
}

function names(signatures) {
  return new Intl.ListFormat("en").format(new Set(signatures.map((s) => s.signer)));
}

function describePass(passing) {
  const direct = passing.filter((s) => !s.mail);
  const headline = direct.length > 0 ? `Signed by ${names(direct)}` :
    `Mail from ${author(passing[0])}, signed by ${passing[0].signer}`;
  const unchanged = passing.every((s) => s.form === "relaxed") ?
    "No word has changed since, though the lines may have been wrapped anew." :
    "The text has not changed since.";
  return ["good", "✓", headline, ...passing.map((s) => account(s, "this text")), unchanged];
}

function describePartial(passing) {
  return ["mixed", "!", "Only part of this is signed",
    ...passing.map((signature) => account(signature, "the first part")),
    "That part is unchanged. Anyone could have added the other text or blocks below it."];
}

function describeFail(signatures) {
  const failed = signatures.find((s) => s.status in STATUSES);
  return ["bad", "✕", ...STATUSES[failed.status](failed)];
}

// Gives [tone, symbol, headline, ...sentences]. `asked` is the signer that the request named.
export function describeVerdict(result, asked) {
  const having = (status) => result.signatures.filter((s) => s.status === status);
  switch (result.verdict) {
    case "pass":
      return describePass(having("pass"));
    case "partial":
      return describePartial(having("pass"));
    case "fail":
      return describeFail(result.signatures);
    case "temperror":
      return ["mixed", "?", "Cannot be checked just now",
        `The key of ${names(having("temperror"))} could not be fetched, so nothing is proved yet.`];
    case "unknown":
      return ["plain", "?", "Signed with a key that is not known here",
        `It claims to be from ${names(result.signatures)}. Without their key that is only a claim.`,
        ...(asked ? [`No key was found: ${asked} has not published this one, or this service ` +
          "does not ask DNS about them."] : [])];
    default:
      return ["plain", "–", "Not signed",
        "There is no signature in this text, so nothing shows who wrote it."];
  }
}

export function describeUnshown(result) {
  const count = result.warnings.length + result.segments.filter((s) => s.kind === "rejected").length;
  return "The text is too long to show here, but all of it was checked." +
    (count > 0 ? ` The command “cbind annotate” explains its warnings (${count}).` : "");
}

// Gives sentences: ours where there is one, then the daemon's own.
export function describeError(error) {
  return [ERRORS[error.error], error.message && `Details: ${error.message}`].filter(Boolean);
}
