#pragma once

#include <filesystem>
#include <string>
#include <string_view>
#include <vector>

#include "absl/status/statusor.h"

namespace reckon::files {

namespace fs = std::filesystem;

// An error of the form "<path>: <cause>" or, with a line, "<path>:<line>: <cause>".
absl::Status FileError(const fs::path& path, const std::string& cause, int line = 0);

absl::StatusOr<std::string> ReadBytes(const fs::path& path);
absl::Status WriteBytes(const fs::path& path, std::string_view bytes);

// Text as editors and spreadsheets save it, as plain UTF-8 with "\n" line ends: without a
// byte-order mark, from UTF-16, and with ordinary spaces and minus signs.
std::string DecodeText(std::string_view bytes);

absl::StatusOr<std::string> ReadText(const fs::path& path);

// Lists the files that ReadText reads on this thread while it lives, so that no reader of a list,
// a calibration or a truth can forget to name its own.
class TextFileLog {
 public:
  TextFileLog();
  TextFileLog(const TextFileLog&) = delete;
  TextFileLog& operator=(const TextFileLog&) = delete;
  ~TextFileLog();

  const std::vector<fs::path>& paths() const { return paths_; }

 private:
  std::vector<fs::path> paths_;
  std::vector<fs::path>* const outer_;
};

}  // namespace reckon::files
