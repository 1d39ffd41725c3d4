// MCAP. A record is an opcode, a length of 64 bits, and that many bytes.
#include <zlib.h>

#include <map>

#include "absl/strings/escaping.h"
#include "reckon/client/recordings/bags/chunked_file.h"
#include "reckon/core/base/field_error.h"

namespace reckon::files::bags {
namespace {

enum McapOp : uint8_t {
  kFooter = 2,
  kSchema = 3,
  kChannel = 4,
  kMessage = 5,
  kChunk = 6,
  kDataEnd = 15
};

constexpr size_t kMcapPrefixBytes = 9;
constexpr size_t kFooterBytes = kMcapPrefixBytes + 20;
// Its fields before the records, with room for the name of the compression.
constexpr size_t kChunkHeadBytes = 128;

class McapFile : public ChunkedFile {
 public:
  using ChunkedFile::ChunkedFile;

  const char* name() const override { return "MCAP bag"; }

  absl::StatusOr<Losses> Scan(Sink& sink) override {
    const uint64_t size = FileSize();
    // The summary repeats the channels, so a damaged chunk does not take its topics with it.
    const std::string tail = ReadAt(size - kMcapMagic.size() - kFooterBytes, kFooterBytes + 8);
    if (tail.size() > kFooterBytes && tail[0] == kFooter && tail.ends_with(kMcapMagic)) {
      const auto summary = FieldReader(tail.substr(kMcapPrefixBytes)).Read<uint64_t>();
      if (summary != 0) RECKON_RETURN_IF_ERROR(ScanFile(summary, size, true, sink));
      losses_ = {};
    }
    RECKON_RETURN_IF_ERROR(ScanFile(kMcapMagic.size(), size, false, sink));
    return losses_;
  }

 private:
  absl::StatusOr<Unpacked> LoadChunk(uint64_t position) override {
    const std::string head = ReadAt(position + kMcapPrefixBytes, kChunkHeadBytes);
    FieldReader reader(head);
    // The first and last time, and the unpacked size.
    reader.Bytes(24);
    const auto checksum = reader.Read<uint32_t>();
    const std::string name(reader.Array());
    const auto size = reader.Read<uint64_t>();
    if (!reader.ok())
      return Unpacked{"", head.size() < kChunkHeadBytes ? Ending::kCutShort : Ending::kDamaged};
    static const std::map<std::string, Compression> kCompressions = {{"", Compression::kNone},
                                                                     {"bz2", Compression::kBz2},
                                                                     {"lz4", Compression::kLz4},
                                                                     {"zstd", Compression::kZstd}};
    if (!kCompressions.contains(name)) {
      return absl::InvalidArgumentError("has chunks of the unknown compression '" +
                                        absl::CHexEscape(name) + "'");
    }
    Unpacked chunk =
        UnpackAt(position + kMcapPrefixBytes + reader.position(), size, kCompressions.at(name));
    if (chunk.ending == Ending::kWhole && checksum != 0 &&
        checksum !=
            crc32_z(0, reinterpret_cast<const Bytef*>(chunk.bytes.data()), chunk.bytes.size()))
      chunk.ending = Ending::kDamaged;
    return chunk;
  }

  absl::Status ScanFile(uint64_t position, uint64_t end, bool is_summary, Sink& sink) {
    while (position < end) {
      const std::string prefix = ReadAt(position, kMcapPrefixBytes);
      FieldReader reader(prefix);
      const auto op = reader.Read<uint8_t>();
      const auto size = reader.Read<uint64_t>();
      if (!reader.ok() || op == 0) break;
      if (op == kDataEnd || op == kFooter || (is_summary && (op == kChunk || op == kMessage)))
        return absl::OkStatus();
      if (op == kChunk) {
        RECKON_ASSIGN_OR_RETURN(const Unpacked chunk, LoadChunk(position));
        if (NoteEnding(chunk, losses_)) ScanChunk(chunk, position, sink);
      }
      position += kMcapPrefixBytes;
      if (size > end - position) break;
      if (op == kSchema || op == kChannel || op == kMessage) {
        losses_.oversized += size > kMaxRecordBytes ? 1 : 0;
        if (size <= kMaxRecordBytes) Take(op, ReadAt(position, size), {0, position}, sink);
      }
      position += size;
    }
    losses_.is_cut_short = true;
    return absl::OkStatus();
  }

  void ScanChunk(const Unpacked& chunk, uint64_t position, Sink& sink) {
    for (FieldReader reader(chunk.bytes); !reader.rest().empty();) {
      const auto op = reader.Read<uint8_t>();
      const std::string_view record = reader.Bytes(reader.Read<uint64_t>());
      if (reader.ok()) Take(op, record, {position, reader.position() - record.size()}, sink);
      losses_.damaged += !reader.ok() && chunk.ending == Ending::kWhole ? 1 : 0;
    }
  }

  // `place` is the record's.
  void Take(uint8_t op, std::string_view record, Place place, Sink& sink) {
    FieldReader reader(record);
    const auto id = reader.Read<uint16_t>();
    if (op == kSchema) {
      types_.try_emplace(id, reader.Array());
    } else if (op == kChannel && !topics_.contains(id)) {
      const std::string& type = types_[reader.Read<uint16_t>()];
      const std::string_view topic = reader.Array();
      const std::string_view encoding = reader.Array();
      const Wire other = encoding == "ros1" ? Wire::kRos1 : Wire::kOther;
      topics_[id] = sink.AddTopic(topic, type, encoding == "cdr" ? Wire::kCdr : other);
    } else if (op == kMessage) {
      // Around the time of arrival are a sequence number and the time of publication.
      reader.Bytes(4);
      const auto arrival_ns = reader.Read<int64_t>();
      reader.Bytes(8);
      if (!reader.ok() || !topics_.contains(id)) {
        ++losses_.damaged;
        return;
      }
      place.offset += reader.position();
      place.size = reader.rest().size();
      sink.AddMessage(topics_[id], arrival_ns, reader.rest(), place);
    }
  }

  // By schema.
  std::map<uint16_t, std::string> types_;
  // The sink's number for each channel.
  std::map<uint16_t, size_t> topics_;
  Losses losses_;
};

}  // namespace

std::unique_ptr<Container> OpenMcapFile(const fs::path& path) {
  return std::make_unique<McapFile>(path);
}

}  // namespace reckon::files::bags
