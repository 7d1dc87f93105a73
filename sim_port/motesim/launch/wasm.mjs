// Runs module.main(arguments) in MicroPython's WebAssembly build. See wasm.py, which starts it.

import fs from "node:fs";
import path from "node:path";
import { pathToFileURL } from "node:url";

const job = JSON.parse(fs.readFileSync(process.argv[2], "utf8"));

// Blocking, since the event loop gets no turn until the run is over.
function writeLine(descriptor, line) {
  let rest = Buffer.from(`${line}\n`);
  while (rest.length) {
    try {
      rest = rest.subarray(fs.writeSync(descriptor, rest));
    } catch (error) {
      if (error.code !== "EAGAIN") process.exit(1); // the reader has gone
    }
  }
}

// This build has only a file system in memory.
function copyIn(files, source, target) {
  if (fs.statSync(source).isDirectory()) {
    for (const name of fs.readdirSync(source)) {
      copyIn(files, path.join(source, name), `${target}/${name}`);
    }
  } else {
    files.mkdirTree(path.posix.dirname(target));
    files.writeFile(target, fs.readFileSync(source));
  }
}

function reachable(files, argument, index) {
  try {
    if (!fs.statSync(argument).isFile()) return argument;
  } catch {
    return argument;
  }
  const copy = `/arguments/${index}/${path.basename(argument)}`;
  copyIn(files, argument, copy);
  return copy;
}

// Garbage is collected only between calls from JavaScript, so main runs in slices: see staging.py.
const DRIVER = `
import sys
sys.path.remove(".frozen")  # its libraries would hide the built-in ones that a board has
import gc, json, time

def slices():
    __import__(module)
    yield True  # not by the clock, or the heap's layout and its measured size would vary
    result = sys.modules[module].main(json.loads(arguments))
    if isinstance(result, type(run)):
        yield from result

def advance():
    try:
        started_ms = time.ticks_ms()
        while not next(run) and time.ticks_diff(time.ticks_ms(), started_ms) < 50:
            pass
        gc.collect()
        return -1
    except StopIteration:
        return 0
    except SystemExit as stop:
        status = stop.args[0] if stop.args else None
        if status is None or isinstance(status, int):
            return (status or 0) & 255
        print(status, file=sys.stderr)
    except BaseException as error:
        sys.print_exception(error, sys.stderr)
    return 1

run = slices()
`;

const { loadMicroPython } = await import(pathToFileURL(path.join(job.build, "micropython.mjs")));
const python = await loadMicroPython({
  url: path.join(job.build, "micropython-ulab.wasm"),
  heapsize: job.heap_bytes,
  pystack: 16384,
  stdout: (line) => writeLine(1, line),
  stderr: (line) => writeLine(2, line),
});
copyIn(python.FS, job.library, "/lib");
const given = job.arguments.map((argument, index) => reachable(python.FS, argument, index));
python.globals.set("module", job.module);
python.globals.set("arguments", JSON.stringify(given));
python.runPython(DRIVER);

const advance = python.globals.get("advance");
let status;
do status = advance();
while (status < 0);
for (const [descriptor, unfinished] of [
  [1, python._module._stdoutBuffer],
  [2, python._module._stderrBuffer],
]) {
  if (unfinished.length) writeLine(descriptor, Buffer.from(unfinished).toString());
}
process.exit(status);
