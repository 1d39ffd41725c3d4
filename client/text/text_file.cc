#include "reckon/client/text/text_file.h"

#include <cerrno>
#include <cstring>
#include <fstream>
#include <sstream>
#include <utility>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_replace.h"
#include "reckon/core/base/field_error.h"

namespace reckon::files {
namespace {

thread_local std::vector<fs::path>* logged_paths = nullptr;

void AppendUtf8(uint32_t code, std::string& text) {
  const int continuations =
      (code >= 0x80 ? 1 : 0) + (code >= 0x800 ? 1 : 0) + (code >= 0x10000 ? 1 : 0);
  const uint32_t lead = continuations == 0 ? 0 : 0xff80U >> continuations;
  text += static_cast<char>(lead | code >> (6 * continuations));
  for (int k = continuations - 1; k >= 0; --k)
    text += static_cast<char>(0x80 | (code >> (6 * k) & 0x3f));
}

std::string FromUtf16(std::string_view bytes, bool big_endian) {
  const auto unit = [&](size_t at) -> uint32_t {
    return static_cast<uint8_t>(bytes[at + (big_endian ? 0 : 1)]) << 8 |
           static_cast<uint8_t>(bytes[at + (big_endian ? 1 : 0)]);
  };
  std::string text;
  for (size_t at = 0; at + 1 < bytes.size(); at += 2) {
    uint32_t code = unit(at);
    if (code >> 10 == 0x36 && at + 3 < bytes.size()) {
      at += 2;
      code = 0x10000 + ((code & 0x3ff) << 10 | (unit(at) & 0x3ff));
    }
    AppendUtf8(code, text);
  }
  return text;
}

}  // namespace

absl::Status FileError(const fs::path& path, const std::string& cause, int line) {
  return absl::InvalidArgumentError(
      absl::StrCat(path.string(), line > 0 ? absl::StrCat(":", line) : "", ": ", cause));
}

absl::StatusOr<std::string> ReadBytes(const fs::path& path) {
  if (std::error_code ignored; fs::is_directory(path, ignored))
    return FileError(path, "is a folder, not a file");
  const std::ifstream file(path, std::ios::binary);
  if (!file) return FileError(path, std::strerror(errno));
  std::ostringstream bytes;
  bytes << file.rdbuf();
  return std::move(bytes).str();
}

absl::Status WriteBytes(const fs::path& path, std::string_view bytes) {
  std::ofstream file(path, std::ios::binary);
  file << bytes << std::flush;
  return file ? absl::OkStatus()
              : FileError(path, absl::StrCat("cannot write: ", std::strerror(errno)));
}

std::string DecodeText(std::string_view bytes) {
  // Without a mark, UTF-16 shows by the zero half of its first character.
  const bool big_endian = bytes.starts_with("\xfe\xff") || (bytes.size() > 1 && bytes[0] == 0);
  const bool little_endian = bytes.starts_with("\xff\xfe") || (bytes.size() > 1 && bytes[1] == 0);
  const std::string text =
      big_endian || little_endian ? FromUtf16(bytes, big_endian) : std::string(bytes);
  return absl::StrReplaceAll(text, {{"\ufeff", ""},
                                    {"\u200b", ""},
                                    {"\x1a", ""},
                                    {"\r\r\n", "\n"},
                                    {"\r\n", "\n"},
                                    {"\r", "\n"},
                                    {"\u00a0", " "},
                                    {"\u2212", "-"}});
}

absl::StatusOr<std::string> ReadText(const fs::path& path) {
  RECKON_ASSIGN_OR_RETURN(const std::string bytes, ReadBytes(path));
  if (logged_paths != nullptr) logged_paths->push_back(path);
  return DecodeText(bytes);
}

TextFileLog::TextFileLog() : outer_(std::exchange(logged_paths, &paths_)) {}

TextFileLog::~TextFileLog() { logged_paths = outer_; }

}  // namespace reckon::files
