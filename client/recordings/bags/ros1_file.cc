// Version 2.0 of ROS 1's bag format. A record is a header of name=value fields and then data, each
// after its length.
#include <map>
#include <optional>

#include "absl/strings/escaping.h"
#include "reckon/client/recordings/bags/chunked_file.h"
#include "reckon/core/base/field_error.h"

namespace reckon::files::bags {
namespace {

constexpr std::string_view kRos1Version = "#ROSBAG V2.0\n";
constexpr size_t kMaxRos1HeaderBytes = 1 << 16;

enum Ros1Op : uint8_t { kMessageOp = 2, kBagHeaderOp = 3, kChunkOp = 5, kConnectionOp = 7 };

// Empty if there is none.
std::string_view FieldNamed(std::string_view fields, std::string_view name_and_sign) {
  for (FieldReader reader(fields); !reader.rest().empty();) {
    const std::string_view field = reader.Array();
    if (field.starts_with(name_and_sign)) return field.substr(name_and_sign.size());
  }
  return {};
}

struct Ros1Record {
  std::string header;
  uint64_t data_position;
  uint32_t data_size;

  template <typename Number>
  Number Field(std::string_view name_and_sign) const {
    return FieldReader(FieldNamed(header, name_and_sign)).Read<Number>();
  }
  uint8_t op() const { return Field<uint8_t>("op="); }
  uint64_t end() const { return data_position + data_size; }
};

class Ros1File : public ChunkedFile {
 public:
  using ChunkedFile::ChunkedFile;

  const char* name() const override { return "ROS 1 bag"; }

  absl::StatusOr<Losses> Scan(Sink& sink) override {
    if (ReadAt(0, kRos1Version.size()) != kRos1Version)
      return absl::InvalidArgumentError("is not of version 2.0; `rosbag fix` converts older bags");
    const std::optional<Ros1Record> first = RecordAt(kRos1Version.size());
    if (!first || first->op() != kBagHeaderOp)
      return absl::DataLossError("is a ROS 1 bag without its header");
    const std::string_view encryptor = FieldNamed(first->header, "encryptor=");
    if (!encryptor.empty() && encryptor != "rosbag/NoEncryptor")
      return absl::InvalidArgumentError("is encrypted; `rosbag decrypt` undoes that");
    // The index repeats the connections, so a damaged chunk does not take its topics with it.
    const auto index = first->Field<uint64_t>("index_pos=");
    for (auto record = RecordAt(index); record && record->op() == kConnectionOp;
         record = RecordAt(record->end()))
      TakeFromFile(*record, sink);
    const uint64_t size = FileSize();
    losses_.is_cut_short = index == 0 || index > size;
    RECKON_RETURN_IF_ERROR(ScanFile(first->end(), losses_.is_cut_short ? size : index, sink));
    return losses_;
  }

 private:
  std::optional<Ros1Record> RecordAt(uint64_t position) {
    const auto header_size = FieldReader(ReadAt(position, 4)).Read<uint32_t>();
    if (header_size > kMaxRos1HeaderBytes) return std::nullopt;
    const std::string bytes = ReadAt(position, header_size + 8);
    FieldReader reader(bytes);
    return ReadRecord(reader, position);
  }

  // Leaves the reader at the data. `origin` is the position of the reader's first byte.
  static std::optional<Ros1Record> ReadRecord(FieldReader& reader, uint64_t origin) {
    Ros1Record record{std::string(reader.Array())};
    record.data_size = reader.Read<uint32_t>();
    record.data_position = origin + reader.position();
    if (!reader.ok() || record.op() == 0) return std::nullopt;
    return record;
  }

  absl::StatusOr<Unpacked> LoadChunk(uint64_t position) override {
    const std::optional<Ros1Record> chunk = RecordAt(position);
    if (!chunk) return Unpacked{"", Ending::kDamaged};
    const std::string_view name = FieldNamed(chunk->header, "compression=");
    if (name != "bz2" && name != "lz4")
      return absl::InvalidArgumentError("has chunks of the unknown compression '" +
                                        absl::CHexEscape(std::string(name)) + "'");
    // The recorder fills in the size when the chunk is complete.
    return UnpackAt(chunk->data_position, chunk->data_size == 0 ? UINT64_MAX : chunk->data_size,
                    name == "bz2" ? Compression::kBz2 : Compression::kLz4);
  }

  absl::Status ScanFile(uint64_t position, uint64_t end, Sink& sink) {
    // A plain chunk's records are taken as if it were not there. Its end is where damage ends.
    uint64_t chunk_end = 0;
    while (position < end) {
      const std::optional<Ros1Record> record = RecordAt(position);
      if (position < chunk_end && chunk_end <= end && (!record || record->end() > chunk_end)) {
        ++losses_.damaged;
        position = chunk_end;
      } else if (!record) {
        losses_.is_cut_short = true;
        break;
      } else if (record->op() != kChunkOp) {
        TakeFromFile(*record, sink);
        position = record->end();
      } else if (FieldNamed(record->header, "compression=") == "none") {
        position = record->data_position;
        chunk_end = record->end();
      } else {
        RECKON_ASSIGN_OR_RETURN(const Unpacked chunk, LoadChunk(position));
        if (NoteEnding(chunk, losses_)) ScanChunk(chunk, position, sink);
        position = record->data_size == 0 ? end : record->end();
      }
    }
    losses_.is_cut_short |= position > end;
    return absl::OkStatus();
  }

  void ScanChunk(const Unpacked& chunk, uint64_t position, Sink& sink) {
    for (FieldReader reader(chunk.bytes); !reader.rest().empty();) {
      const std::optional<Ros1Record> record = ReadRecord(reader, 0);
      const std::string_view data = reader.Bytes(record ? record->data_size : UINT64_MAX);
      if (reader.ok()) Take(*record, data, position, sink);
      losses_.damaged += !reader.ok() && chunk.ending == Ending::kWhole ? 1 : 0;
    }
  }

  void TakeFromFile(const Ros1Record& record, Sink& sink) {
    if (record.op() != kMessageOp && record.op() != kConnectionOp) return;
    if (record.data_size > kMaxRecordBytes) {
      ++losses_.oversized;
      return;
    }
    const std::string data = ReadAt(record.data_position, record.data_size);
    if (data.size() == record.data_size) Take(record, data, 0, sink);
  }

  void Take(const Ros1Record& record, std::string_view data, uint64_t chunk, Sink& sink) {
    const auto connection = record.Field<uint32_t>("conn=");
    if (record.op() == kConnectionOp && !topics_.contains(connection)) {
      topics_[connection] = sink.AddTopic(FieldNamed(record.header, "topic="),
                                          FieldNamed(data, "type="), Wire::kRos1);
    }
    if (record.op() != kMessageOp) return;
    const auto topic = topics_.find(connection);
    if (topic == topics_.end()) {
      ++losses_.damaged;
      return;
    }
    FieldReader time(FieldNamed(record.header, "time="));
    const int64_t seconds = time.Read<uint32_t>();
    sink.AddMessage(topic->second, seconds * 1'000'000'000 + time.Read<uint32_t>(), data,
                    {chunk, record.data_position, record.data_size});
  }

  // The sink's number for each connection.
  std::map<uint32_t, size_t> topics_;
  Losses losses_;
};

}  // namespace

std::unique_ptr<Container> OpenRos1File(const fs::path& path) {
  return std::make_unique<Ros1File>(path);
}

}  // namespace reckon::files::bags
