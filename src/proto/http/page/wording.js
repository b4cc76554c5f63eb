// Turns the daemon's results into plain words. Nothing here touches the document. A description is
// [tone, symbol, headline, ...sentences], and only the verdict pass has the tone "good".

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
    `${s.signer} did sign ${covered(s)}, but the signature has expired or is dated in the future.`],
  "wrong-context": (s) => ["Signed, but not for the place you named",
    `${s.signer} signed ${covered(s)} for ${s.context === null ? "no place in particular" :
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

const HEADER_SHOWN_MAX = 200;

export function spelledOut(character) {
  return `<U+${character.codePointAt(0).toString(16).toUpperCase().padStart(4, "0")}>`;
}

// A stranger's words must not be able to reorder the sentence around them.
export function visible(text) {
  return text.replace(/[\p{Cc}\p{Cf}\p{Zl}\p{Zp}]/gu, spelledOut);
}

function when(seconds) {
  const date = new Date(seconds * 1000);
  return Number.isNaN(date.getTime()) ? "an impossible date" :
    date.toLocaleString("en", { dateStyle: "long", timeStyle: "short" });
}

function sentence(clause) {
  return `${clause[0].toUpperCase()}${clause.slice(1)}.`;
}

// What a genuine signature that does not count was made for. More may stand around it.
function covered({ text }) {
  if (!text) return "the text above the first block";
  return text.end_line > text.line ? `lines ${text.line} to ${text.end_line}` : `line ${text.line}`;
}

function names(signatures) {
  return new Intl.ListFormat("en").format(new Set(signatures.map((s) => s.signer)));
}

// ---- Texts ----

function account(signature, isNamed) {
  const place = signature.context === null ? "" : `, for “${visible(signature.context)}”`;
  const who = isNamed ? "Signed" : `${signature.signer} signed it`;
  return `${who} on ${when(signature.created)}${place}.`;
}

function describePass(signatures) {
  const unchanged = signatures.every((s) => s.form === "relaxed") ?
    "No word has changed since, though the lines may have been wrapped anew." :
    "The text has not changed since.";
  return ["good", "✓", `Signed by ${names(signatures)}`,
    ...signatures.map((s) => account(s, signatures.length === 1)), unchanged];
}

// The daemon has worded what is signed and what is not; this picks the headline.
function describePassages({ passages, unsigned, sentences }) {
  const mark = unsigned.length > 0 ? ["mixed", "!"] : ["found", "i"];
  const rest = unsigned.length > 0 ? ", and unsigned text" : "";
  if (passages.length > 1) return [...mark, `${passages.length} signed passages${rest}`, ...sentences];
  const [{ signature, match }] = passages;
  if (signature.mail) return [...mark, `The text of a signed mail${rest}`, ...sentences];
  const leading = unsigned.length > 0 ? 2 : 1;
  const intact = unsigned.length > 0 ? "The text in the solid frame below has not changed since." :
    "Copying has disturbed the layout or the block, but the signed text is all here.";
  return [...mark, sentences.slice(0, leading).join(" "), account(signature, true),
    match === "intact" ? intact :
      "Line breaks, spacing, dashes and quotation marks may differ from what was signed.",
    ...sentences.slice(leading)];
}

function describeUnproven(signatures, asked) {
  const waiting = signatures.filter((s) => s.status === "temperror");
  const failed = signatures.find((s) => s.status in STATUSES);
  if (waiting.length > 0) {
    return ["mixed", "?", "Cannot be checked just now",
      `The key of ${names(waiting)} could not be fetched, so nothing is proved yet.`];
  }
  if (failed) return ["bad", "✕", ...STATUSES[failed.status](failed)];
  if (signatures.length === 0) {
    return ["plain", "–", "Not signed",
      "There is no signature in this text, so nothing shows who wrote it."];
  }
  return ["plain", "?", "Signed with a key that is not known here",
    `It claims to be from ${names(signatures)}. Without their key that is only a claim.`,
    ...(asked ? ["This service looked for that key, and found none."] : [])];
}

// Every signature of a text. A recovery also sees those whose blocks were damaged.
export function signaturesOf({ signatures, recovery }) {
  const recovered = recovery ?
    [...recovery.passages.map((p) => p.signature), ...recovery.unverified] : [];
  return recovered.length > 0 ? recovered : signatures;
}

// `asked` is the signer that the request named.
export function describeText(result, asked) {
  const { verdict, recovery } = result;
  const direct = result.signatures.filter((s) => s.status === "pass" && !s.mail);
  if (verdict === "pass" && direct.length > 0) return describePass(direct);
  if (recovery?.passages.length > 0) return describePassages(recovery);
  if (verdict === "pass" || verdict === "partial") {
    const passing = result.signatures.filter((s) => s.status === "pass");
    return ["mixed", "!", direct.length > 0 ? "Only part of this is signed" :
      "This starts with the text of a signed mail",
    `${names(passing)} signed the text above the first block. Anyone could have added the rest.`];
  }
  if (recovery?.warnings.some((warning) => warning.code === "search-limit")) {
    return ["mixed", "?", "The signed text was not found", ...recovery.sentences,
      "The search took too much work. Try again with less text around it."];
  }
  const signatures = signaturesOf(result).filter((s) => s.status !== "pass");
  // No block is intact, so the text has been through something that may have harmed it too.
  const lost = verdict === "none" && signatures.find((s) => s.status === "modified");
  if (lost) {
    return ["bad", "✕", "This text was changed after signing, or damaged in copying",
      `${lost.signer} signed a text that was not found here. A lost list mark or an added page ` +
      "header is enough. Do not rely on this copy: ask for the original."];
  }
  return describeUnproven(signatures, asked);
}

// The signers' own headers, such as AI-Generated, of the signatures that pass.
export function describeHeaders({ verdict, signatures, segments, recovery }) {
  const blocks = segments.filter((segment) => segment.kind === "block");
  const sources = verdict !== "pass" && recovery?.passages.length > 0 ?
    recovery.passages.map((p) => [`${p.signature.signer}, from line ${p.line}`, p.headers]) :
    signatures.filter((s) => s.status === "pass").map((s) => [s.signer, blocks[s.block - 1].headers]);
  // The first two are Type and Signer.
  return sources.flatMap(([source, headers]) => headers.slice(2).map((header) => {
    const line = header.join(": ");
    return (line.length > HEADER_SHOWN_MAX ? `${line.slice(0, HEADER_SHOWN_MAX)}…` : line) +
      (sources.length > 1 ? ` (${source})` : "");
  }));
}

export function describeUnshown(result) {
  const count = result.warnings.length + result.segments.filter((s) => s.kind === "rejected").length;
  return "The text is too long to show here, but all of it was checked." +
    (count > 0 ? ` The command “cbind annotate” explains its warnings (${count}).` : "");
}

// ---- Mail ----

export function isVouchedFor(mail) {
  return mail.verdict === "pass" || mail.verdict === "partial";
}

// For MAIL-VERIFY's result, or an entry of its `contains`.
export function describeMail(mail) {
  const what = mail.where === "quoted" ? "quotation" : "mail";
  const reasons = mail.changes.map((change) => sentence(change.explanation));
  switch (mail.verdict) {
    case "pass":
      if (mail.author === null) {
        return ["good", "✓", `Signed by ${mail.signer}`, `Signed on ${when(mail.created)}.`];
      }
      return ["good", "✓", `Signed mail from ${visible(mail.author)}`,
        `The mail server of ${mail.signer} signed it on ${when(mail.created)}. Its text, subject, ` +
        "recipients and attachments have not changed since."];
    case "partial":
      if (mail.where === "quoted") {
        const from = mail.author === null ? "" : ` from ${visible(mail.author)}`;
        return ["found", "i", mail.reasons.includes("text-only") ?
          `The text of a signed mail${from}` : "A signed text",
        `${mail.signer} signed it on ${when(mail.created)}.`, ...reasons];
      }
      return ["mixed", "!", "Only part of this mail is signed",
        `${mail.signer} signed its main text on ${when(mail.created)}.`, ...reasons];
    case "fail":
      return ["bad", "✕", mail.reason === "modified" ? `This ${what} was changed after signing` :
        `This ${what}’s signature does not hold`, ...reasons];
    case "temperror":
      return ["mixed", "?", "Cannot be checked just now", ...reasons];
    case "unknown":
      return ["plain", "?", `Nothing proves who sent this ${what}`, ...reasons];
    default:
      return ["plain", "–", `This ${what} is not signed`, sentence(mail.explanation)];
  }
}

// The same for the outer mail, which must also meet what the user named in `wanted`.
export function describeWholeMail(mail, wanted, isPasted) {
  let description = describeMail(mail);
  if (isVouchedFor(mail) && wanted.signer && wanted.signer.toLowerCase() !== mail.signer) {
    description = ["bad", "✕", "Not signed by the one you named", `${mail.signer} signed this mail.`];
  } else if (isVouchedFor(mail) && wanted.context &&
      (wanted.context !== `mailto:${mail.author}` || mail.reasons.includes("author-changed"))) {
    description = ["bad", "✕", "Signed, but not for the place you named",
      `${mail.signer} signed this as a mail.`];
  }
  if (mail.contains.some(isVouchedFor)) {
    description.push("There is signed mail or text inside it, shown below. That proves nothing " +
      "about the mail around it.");
  }
  if (!mail.contains_complete) description.push("It holds too much for all of it to be searched.");
  if (isPasted && mail.verdict !== "pass" && mail.claims) {
    description.push("Pasting can alter a mail. To be sure, save it as a file and drop that here.");
  }
  return description;
}

export function describePlace({ where }) {
  return {
    "attached": "Attached to this mail",
    "quoted": "Quoted in this mail",
    "rewritten-from": "This mail before its sender’s address was rewritten",
  }[where] ?? "Inside this mail";
}

// Only a pass proves a field. Otherwise the signature can only hint at what changed.
export function describeField(field, mail) {
  if (mail.verdict === "pass" && field.changed === false) return "signed";
  return field.changed ? "changed" : "unproven";
}

// Gives our sentence where there is one, else the daemon's own.
export function describeError(error) {
  return ERRORS[error.error] ?? sentence(error.message || "something went wrong");
}
