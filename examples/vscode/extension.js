const { LanguageClient } = require("vscode-languageclient/node");

let client;

exports.activate = () => {
  const server = { command: "absparse", args: ["lsp"] };
  // The server passes over the files that it does not know.
  client = new LanguageClient("absparse", server, { documentSelector: [{ scheme: "file" }] });
  return client.start();
};

exports.deactivate = () => client?.stop();
