// Prints an MCAP file's statistics, and then each message, as lines of JSON. It goes by the file's
// index, and reads each message by the file's own definition and by ROS 2 Jazzy's.
const assert = require("assert");
const { execFileSync } = require("child_process");
const fs = require("fs");
const { McapIndexedReader, McapStreamReader } = require("@mcap/core");
const { parse } = require("@foxglove/rosmsg");
const { ros2jazzy } = require("@foxglove/rosmsg-msgs-common");
const { MessageReader } = require("@foxglove/rosmsg2-serialization");

const decompressHandlers = {
  zstd: (input) => execFileSync("zstd", ["-d", "-c"], { input, maxBuffer: 1 << 30 }),
};

function print(value) {
  console.log(JSON.stringify(value, (_, each) =>
    typeof each === "bigint" ? String(each) : ArrayBuffer.isView(each) ? [...each] : each));
}

async function main(path) {
  const bytes = fs.readFileSync(path);
  const stream = new McapStreamReader({ decompressHandlers, validateCrcs: true });
  stream.append(bytes);
  while (stream.nextRecord());
  assert(stream.done());
  const readable = {
    size: async () => BigInt(bytes.length),
    read: async (offset, size) => bytes.subarray(Number(offset), Number(offset + size)),
  };
  const reader = await McapIndexedReader.Initialize({ readable, decompressHandlers });
  print({ profile: reader.header.profile, ...reader.statistics });
  const readers = new Map([...reader.channelsById].map(([id, channel]) => {
    const { name, data } = reader.schemasById.get(channel.schemaId);
    const own = parse(new TextDecoder().decode(data), { ros2: true });
    const standard = [ros2jazzy[name.replace("/msg/", "/")], ...Object.values(ros2jazzy)];
    return [id, [own, standard].map((definitions) => new MessageReader(definitions))];
  }));
  for await (const { channelId, logTime, data } of reader.readMessages()) {
    const [message, standard] = readers.get(channelId).map((each) => each.readMessage(data));
    assert.deepStrictEqual(message, standard);
    print({ topic: reader.channelsById.get(channelId).topic, logTime, message });
  }
}

main(process.argv[2]);
