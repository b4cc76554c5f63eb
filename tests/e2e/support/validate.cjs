// Reads {"document": OpenAPI, "cases": [[schema, value], …]}, and prints Ajv's errors for each case.
const Ajv = require("ajv");

const { document, cases } = JSON.parse(require("fs").readFileSync(0, "utf8"));

// The document lets later releases add members. Here one that it does not describe is an error.
function close(node) {
  if (node === null || typeof node !== "object") return;
  if (node.type === "object" && node.properties) node.additionalProperties = false;
  Object.values(node).forEach(close);
}
close(document.components);

const ajv = new Ajv({ allErrors: true, keywords: ["components"], formats: { int64: true } });
const validators = new Map();
console.log(JSON.stringify(cases.map(([schema, value]) => {
  const name = JSON.stringify(schema);
  if (!validators.has(name)) {
    validators.set(name, ajv.compile({ ...schema, components: document.components }));
  }
  const validate = validators.get(name);
  return validate(value) ? [] : validate.errors;
})));
