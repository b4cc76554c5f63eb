// A message as Node's mailparser shows it. peers.py describes the protocol.
"use strict";
const readline = require("readline");
const { simpleParser } = require("mailparser");

const NAMES = process.argv.slice(2);
const OPTIONS = {
    skipHtmlToText: true, skipTextToHtml: true, skipTextLinks: true, keepCidLinks: true,
    ignoreEmbedded: true, // or an inline message's fields would come as part of the text
};

// mailparser gives the present time for a Date that it cannot read.
function dateText(date) {
    return Math.abs(date - Date.now()) < 60000 ? "now" : date.toISOString();
}

function address({ name, address: mailbox, group }) {
    return group ? { name, members: group.map(address) } : { name, address: mailbox };
}

function entries(value) {
    if (Array.isArray(value)) return value.flatMap(entries);
    if (value instanceof Date) return [dateText(value)];
    return typeof value === "string" ? [value] : value.value.map(address);
}

// An attachment comes as bytes, whatever its type. An attached message is opened in its turn.
async function attachment(file) {
    const type = file.headers.get("content-type");
    const view = {
        type: type?.value ?? file.contentType, disposition: file.contentDisposition,
        filename: file.filename, id: file.contentId,
        encoding: file.headers.get("content-transfer-encoding"),
    };
    if (!["message/rfc822", "message/global"].includes(file.contentType))
        return [{ ...view, bytes: file.content.toString("latin1") }];
    const { fields, parts } = await viewOf(file.content);
    return [{ ...view, fields }, ...parts];
}

// All inline text comes joined as one, and so does all inline HTML.
async function viewOf(message) {
    const mail = await simpleParser(message, OPTIONS);
    const names = NAMES.filter((name) => mail.headers.has(name));
    return {
        fields: Object.fromEntries(names.map((name) => [name, entries(mail.headers.get(name))])),
        parts: [
            { type: "text/plain", text: mail.text || "" },
            { type: "text/html", text: mail.html || "" },
            ...(await Promise.all(mail.attachments.map(attachment))).flat(),
        ],
    };
}

async function serve() {
    console.log("ready");
    for await (const line of readline.createInterface({ input: process.stdin })) {
        const view = await viewOf(Buffer.from(line, "base64"))
            .catch((error) => ({ error: error.name }));
        console.log(JSON.stringify(view));
    }
}

serve();
