const { configs } = require("@eslint/js");
const globals = require("globals");

// The tests have functions that run in the page.
const languageOptions = { sourceType: "commonjs", globals: { ...globals.browser, ...globals.node } };
module.exports = [configs.recommended, { languageOptions }];
