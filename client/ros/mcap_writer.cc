#include "reckon/client/ros/mcap_writer.h"

#include <zstd.h>

#include <numeric>

namespace reckon::ros {
namespace {

constexpr std::string_view kMagic = "\x89MCAP0\r\n";
constexpr size_t kChunkBytes = 1 << 20;
// The format's way to say that there is none.
constexpr uint32_t kNoChecksum = 0;

enum class Record : uint8_t {
  kHeader = 0x01,
  kFooter = 0x02,
  kSchema = 0x03,
  kChannel = 0x04,
  kMessage = 0x05,
  kChunk = 0x06,
  kMessageIndex = 0x07,
  kChunkIndex = 0x08,
  kStatistics = 0x0b,
  kDataEnd = 0x0f
};

// Numbers are little-endian and packed. Strings, arrays and maps follow their length in bytes.
template <typename... Fields>
std::string Packed(const Fields&... fields) {
  std::string bytes;
  const auto add = [&bytes]<typename Field>(const Field& field) {
    if constexpr (std::is_convertible_v<Field, std::string_view>) {
      const std::string_view text(field);
      bytes.append(Packed(static_cast<uint32_t>(text.size()))).append(text);
    } else {
      bytes.append(reinterpret_cast<const char*>(&field), sizeof(field));
    }
  };
  (add(fields), ...);
  return bytes;
}

std::string RecordOf(Record kind, const std::string& content) {
  return Packed(kind, uint64_t{content.size()}) + content;
}

// Of a topic's schema and of its channel. 0 would mean no schema.
uint16_t IdOf(size_t topic) { return static_cast<uint16_t>(topic + 1); }

}  // namespace

McapWriter::McapWriter(const std::string& path, const std::vector<OutputTopic>& topics)
    : path_(path), file_(path, std::ios::binary), message_counts_(topics.size()) {
  for (size_t i = 0; i < topics.size(); ++i) {
    schemas_ += RecordOf(Record::kSchema,
                         Packed(IdOf(i), topics[i].type, "ros2msg", DefinitionOf(topics[i].type)));
    channels_ += RecordOf(Record::kChannel, Packed(IdOf(i), IdOf(i), topics[i].name, "cdr", ""));
  }
  Append(std::string(kMagic) + RecordOf(Record::kHeader, Packed("ros2", "reckon")) + schemas_ +
         channels_);
}

void McapWriter::Append(const std::string& bytes) {
  file_ << bytes;
  position_ += bytes.size();
}

void McapWriter::Write(size_t topic, int64_t stamp_ns, const std::string& message) {
  const uint64_t time = std::max<int64_t>(stamp_ns, 0);
  const auto sequence = static_cast<uint32_t>(message_counts_[topic]++);
  message_indexes_[IdOf(topic)] += Packed(time, uint64_t{chunk_.size()});
  chunk_ += RecordOf(Record::kMessage, Packed(IdOf(topic), sequence, time, time) + message);
  chunk_times_.Add(time);
  times_.Add(time);
  if (chunk_.size() >= kChunkBytes) FinishChunk();
}

void McapWriter::FinishChunk() {
  if (chunk_.empty()) return;
  const auto [first, last] = std::exchange(chunk_times_, {});
  const std::string records = std::exchange(chunk_, {});
  std::string packed(ZSTD_compressBound(records.size()), '\0');
  const uint64_t size =
      ZSTD_compress(packed.data(), packed.size(), records.data(), records.size(), 1);
  if (ZSTD_isError(size) != 0) return file_.setstate(std::ios::badbit);
  packed.resize(size);
  const uint64_t start = position_;
  Append(
      RecordOf(Record::kChunk,
               Packed(first, last, uint64_t{records.size()}, kNoChecksum, "zstd", size) + packed));
  const uint64_t end = position_;
  std::string offsets;
  for (const auto& [channel, entries] : std::exchange(message_indexes_, {})) {
    offsets += Packed(channel, position_);
    Append(RecordOf(Record::kMessageIndex, Packed(channel, entries)));
  }
  chunk_indexes_ += RecordOf(
      Record::kChunkIndex, Packed(first, last, start, end - start, offsets, position_ - end, "zstd",
                                  size, uint64_t{records.size()}));
  ++chunk_count_;
}

absl::Status McapWriter::Finish() {
  FinishChunk();
  Append(RecordOf(Record::kDataEnd, Packed(kNoChecksum)));
  std::string counts;
  for (size_t i = 0; i < message_counts_.size(); ++i) counts += Packed(IdOf(i), message_counts_[i]);
  const uint64_t messages = std::reduce(message_counts_.begin(), message_counts_.end());
  const auto topics = static_cast<uint16_t>(message_counts_.size());
  const uint32_t no_attachments = 0;
  const uint32_t no_metadata = 0;
  const uint64_t no_summary_offsets = 0;
  const uint64_t summary = position_;
  Append(schemas_ + channels_ + chunk_indexes_ +
         RecordOf(Record::kStatistics,
                  Packed(messages, topics, uint32_t{topics}, no_attachments, no_metadata,
                         chunk_count_, std::min(times_.first, times_.last), times_.last, counts)) +
         RecordOf(Record::kFooter, Packed(summary, no_summary_offsets, kNoChecksum)) +
         std::string(kMagic));
  return file_.flush() ? absl::OkStatus() : absl::DataLossError(path_ + ": cannot be written");
}

}  // namespace reckon::ros
