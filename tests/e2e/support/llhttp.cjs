// Reads a JSON list of connections' bytes, in Latin-1, and prints for each the requests that Node's
// HTTP server, and so llhttp, found before its first error. It opens no socket.
const fs = require("node:fs");
const http = require("node:http");
const { Duplex } = require("node:stream");
const { setImmediate } = require("node:timers/promises");

async function parse(bytes) {
  const seen = [];
  const record = (request) => {
    const body = [];
    seen.push({ request, body });
    request.on("data", (piece) => body.push(piece)).on("error", () => {});
  };
  const server = http.createServer({ insecureHTTPParser: false }, record);
  server.on("checkContinue", record).on("clientError", () => {});
  const socket = new Duplex({ read() {}, write: (_data, _encoding, done) => done() });
  server.emit("connection", socket);
  socket.push(Buffer.from(bytes, "latin1"));
  await setImmediate();
  const requests = seen.map(({ request, body }) => ({
    method: request.method,
    target: request.url,
    version: request.httpVersion,
    fields: request.rawHeaders,
    body: request.complete ? Buffer.concat(body).toString("latin1") : null,
  }));
  socket.destroy();
  return requests;
}

(async () => {
  const results = [];
  for (const bytes of JSON.parse(fs.readFileSync(0, "utf8"))) results.push(await parse(bytes));
  console.log(JSON.stringify(results));
})();
