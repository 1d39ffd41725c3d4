// Reads messages as lines of JSON. With the arguments FILE COMPRESSION it writes them as MCAP;
// without any, it prints each one's CDR as a line of base64.
const { execFileSync } = require("child_process");
const fs = require("fs");
const readline = require("readline");
const { McapWriter } = require("@mcap/core");
const { ros2humble } = require("@foxglove/rosmsg-msgs-common");
const { MessageWriter } = require("@foxglove/rosmsg2-serialization");

function definitionsOf(type, found = new Map()) {
  found.set(type, ros2humble[type]);
  for (const field of ros2humble[type].definitions) {
    if (field.isComplex) definitionsOf(field.type, found);
  }
  return [...found.values()];
}

async function* serialised() {
  const writers = {};
  for await (const line of readline.createInterface({ input: process.stdin })) {
    const { topic, type, arrival, message } = JSON.parse(line, (_, value) =>
      value?.base64 === undefined ? value : Buffer.from(value.base64, "base64"),
    );
    writers[type] ??= new MessageWriter(definitionsOf(type));
    yield { topic, type, time: BigInt(arrival), data: writers[type].writeMessage(message) };
  }
}

async function writeMcap(path, compression) {
  const file = fs.openSync(path, "w");
  let position = 0n;
  const compress = (input) => ({
    compression,
    compressedData: execFileSync(compression, ["-1", "-c"], { input, maxBuffer: 1 << 30 }),
  });
  const writer = new McapWriter({
    writable: {
      write: async (bytes) => {
        fs.writeFileSync(file, bytes);
        position += BigInt(bytes.length);
      },
      position: () => position,
    },
    useChunks: compression !== "unchunked",
    compressChunk: ["zstd", "lz4"].includes(compression) ? compress : undefined,
  });
  await writer.start({ profile: "ros2", library: "@mcap/core" });
  const channels = {};
  for await (const { topic, type, time, data } of serialised()) {
    channels[topic] ??= await writer.registerChannel({
      topic,
      messageEncoding: "cdr",
      metadata: new Map(),
      schemaId: await writer.registerSchema({
        name: type.replace("/", "/msg/"),
        encoding: "ros2msg",
        data: new Uint8Array(),
      }),
    });
    const channelId = channels[topic];
    await writer.addMessage({ channelId, sequence: 0, logTime: time, publishTime: time, data });
  }
  await writer.end();
}

async function printCdr() {
  for await (const { data } of serialised()) console.log(Buffer.from(data).toString("base64"));
}

process.argv.length > 2 ? writeMcap(...process.argv.slice(2)) : printCdr();
