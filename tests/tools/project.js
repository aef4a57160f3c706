// A folder of its own for each test.

const { mkdtempSync, realpathSync, rmSync, writeFileSync } = require("node:fs");
const { tmpdir } = require("node:os");
const { join } = require("node:path");

// Gives what turns a name into a path.
exports.project = (test, files) => {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), "tessla ä")));
  test.after(() => rmSync(folder, { recursive: true }));
  Object.entries(files).forEach(([name, text]) => writeFileSync(join(folder, name), text));
  return (name) => join(folder, name);
};
