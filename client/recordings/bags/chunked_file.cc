#include "reckon/client/recordings/bags/chunked_file.h"

#include "reckon/core/base/field_error.h"

namespace reckon::files::bags {
namespace {

constexpr size_t kKeptChunks = 4;
constexpr size_t kReadStepBytes = 1 << 20;

}  // namespace

ChunkedFile::ChunkedFile(const fs::path& path) : file_(path, std::ios::binary) {}

absl::StatusOr<std::string> ChunkedFile::Read(const Place& place) {
  if (place.chunk == 0) return ReadAt(place.offset, place.size);
  const auto kept = std::ranges::find(chunks_, place.chunk, &decltype(chunks_)::value_type::first);
  if (kept == chunks_.end()) {
    if (chunks_.size() == kKeptChunks) chunks_.pop_back();
    RECKON_ASSIGN_OR_RETURN(Unpacked chunk, LoadChunk(place.chunk));
    chunks_.emplace_front(place.chunk, std::move(chunk.bytes));
  } else {
    std::rotate(chunks_.begin(), kept, kept + 1);
  }
  const std::string& bytes = chunks_.front().second;
  if (place.offset > bytes.size()) return absl::DataLossError("changed while it was read");
  return bytes.substr(place.offset, place.size);
}

uint64_t ChunkedFile::FileSize() {
  file_.clear();
  return std::max<std::streamoff>(file_.seekg(0, std::ios::end).tellg(), 0);
}

std::string ChunkedFile::ReadAt(uint64_t position, size_t count) {
  file_.clear();
  file_.seekg(static_cast<std::streamoff>(position));
  std::string bytes;
  // In steps, so that a false count allocates no more than the file holds.
  while (bytes.size() < count && file_) {
    const size_t start = bytes.size();
    bytes.resize(std::min(count, 2 * start + kReadStepBytes));
    file_.read(&bytes[start], static_cast<std::streamsize>(bytes.size() - start));
    bytes.resize(start + file_.gcount());
  }
  return bytes;
}

Unpacked ChunkedFile::UnpackAt(uint64_t position, uint64_t size, Compression compression) {
  const uint64_t present = std::min(size, FileSize() - std::min(position, FileSize()));
  if (present > kMaxRecordBytes) return {"", Ending::kTooLarge};
  Unpacked chunk{ReadAt(position, present)};
  if (compression != Compression::kNone) chunk = Unpack(compression, chunk.bytes);
  // Only the file's end cuts a chunk short.
  if (present < size && chunk.ending == Ending::kWhole) chunk.ending = Ending::kCutShort;
  if (present == size && chunk.ending == Ending::kCutShort) chunk.ending = Ending::kDamaged;
  return chunk;
}

bool ChunkedFile::NoteEnding(const Unpacked& chunk, Losses& losses) {
  losses.is_cut_short |= chunk.ending == Ending::kCutShort;
  losses.damaged += chunk.ending == Ending::kDamaged ? 1 : 0;
  losses.oversized += chunk.ending == Ending::kTooLarge ? 1 : 0;
  return chunk.ending == Ending::kWhole || chunk.ending == Ending::kCutShort;
}

}  // namespace reckon::files::bags
