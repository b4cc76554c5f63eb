// Builds what stands below the verdict. Users' text enters the document only as text nodes, or
// inside the fragment that ANNOTATE has escaped.
import {
  describeField, describeMail, describePlace, describeUnshown, isVouchedFor, signaturesOf,
  spelledOut, visible,
} from "./wording.js";

// Controls and invisible characters, but not those that words and emoji are spelled with.
const HIDDEN = /((?![\t\n\u00ad\u200c\u200d])[\p{Cc}\p{Cf}\p{Zl}\p{Zp}])/u;

export function element(tag, className, ...children) {
  const made = document.createElement(tag);
  if (className) made.className = className;
  // One by one, since a text can have more pieces than a call takes arguments.
  for (const child of children.flat()) made.append(child);
  return made;
}

// The fragment is worded to stand alone. Here the verdict above it has named a lone signer.
function reword(view, result) {
  const passing = signaturesOf(result).filter((s) => s.status === "pass");
  if (new Set(passing.map((s) => s.signer)).size === 1) {
    for (const label of view.querySelectorAll(".cbind-covered > .cbind-label")) {
      label.textContent = label.textContent.replace(/ by [a-z0-9.-]+/, "");
    }
    for (const badge of view.querySelectorAll(".cbind-pass > .cbind-badge")) {
      badge.textContent = badge.textContent.replace(/.* by [a-z0-9.-]+/, "The signature’s details");
    }
  }
  // The codes in brackets are for programs.
  for (const each of view.querySelectorAll(".cbind-warning, .cbind-unverified > .cbind-badge")) {
    each.textContent = each.textContent.replace(/ \([a-z0-9-]+\)/, "");
  }
}

export function textView(result) {
  if (result.output === undefined) return [element("p", "", describeUnshown(result))];
  const view = element("div");
  view.innerHTML = result.output;
  // The verdict stands above already, and warnings must not hide below a long text.
  view.querySelector(".cbind-verdict").replaceWith(...view.querySelectorAll(".cbind-warnings"));
  reword(view, result);
  return [...view.children];
}

function frame(kind, label, text) {
  if (!text?.trim()) return [];
  const pieces = text.replace(/\r\n?/g, "\n").replace(/^\n+|\n+$/g, "").split(HIDDEN);
  const content = element("pre", "cbind-content", pieces.map((piece, index) =>
    index % 2 === 0 ? piece : element("span", "cbind-escape", spelledOut(piece))));
  content.dir = "auto";
  return [element("section", `cbind-text cbind-${kind}`, element("p", "cbind-label", label), content)];
}

function fieldRow(field, mail) {
  const name = Object.assign(element("th", "", field.name), { scope: "row" });
  const state = element("td", "", describeField(field, mail));
  state.dataset.state = state.textContent;
  return element("tr", "", name, element("td", "", element("bdi", "", visible(field.value))), state);
}

function mailParts(mail) {
  const parts = [];
  if (mail.fields?.length > 0) {
    parts.push(element("div", "card", element("table", "mail-fields",
      element("caption", "", "The mail’s header"),
      element("tbody", "", mail.fields.map((field) => fieldRow(field, mail))))));
  }
  if (mail.text) {
    const unsigned = "Unsigned text: this mail’s signature does not cover it";
    const label = isVouchedFor(mail) ? unsigned : "Unsigned text";
    const signed = mail.reasons.includes("layout-changed") ?
      "Signed: the same words, in another layout" : "Signed";
    parts.push(...frame("unsigned", label, mail.text.above),
      ...frame("covered", signed, mail.text.signed), ...frame("unsigned", label, mail.text.below));
  } else {
    parts.push(element("p", "quiet", "It has no plain text to show here, or too much."));
  }
  return element("article", `cbind-document cbind-verdict-${mail.verdict}`, parts);
}

function innerMail(mail) {
  const [tone, , headline, ...sentences] = describeMail(mail);
  const verdict = element("div", "verdict", element("div", "", element("h4", "", headline),
    sentences.map((sentence) => element("p", "", sentence))));
  verdict.dataset.tone = tone;
  return element("section", "cbind-document inner-mail", element("h3", "", describePlace(mail)),
    verdict, mailParts(mail));
}

export function mailView(mail) {
  return [mailParts(mail), ...mail.contains.map(innerMail)];
}
