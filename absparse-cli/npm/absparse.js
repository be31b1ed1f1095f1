#!/usr/bin/env node
// Runs this machine's binary, of those that scripts/package-npm puts beside this file.
const { spawn } = require("node:child_process");
const { join } = require("node:path");

const machine = `${process.platform}-${process.arch}`;
const binary = join(__dirname, machine, process.platform === "win32" ? "absparse.exe" : "absparse");
const child = spawn(binary, process.argv.slice(2), { stdio: "inherit" });
for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"]) {
  process.on(signal, () => child.kill(signal));
}
child.on("error", (error) => {
  console.error(`error: this package has no absparse that runs on ${machine} (${error.code}); install it with cargo`);
  process.exit(2);
});
child.on("exit", (status) => process.exit(status ?? 2));
