#include "reckon/client/recordings/folders/file_names.h"

#include <algorithm>
#include <array>

#include "absl/strings/ascii.h"

namespace reckon::files {
namespace {

constexpr const char* kDigitCharacters = "0123456789";

// A word of one letter counts only where it stands alone, and one that ends in a digit only where
// no digit follows.
size_t FindSideWord(const std::string& name, const std::string& word) {
  for (size_t at = name.find(word); at != std::string::npos; at = name.find(word, at + 1)) {
    const char before = at > 0 ? name[at - 1] : ' ';
    const char after = name[at + word.size()];
    const bool is_part = word.size() == 1
                             ? absl::ascii_isalpha(before) || absl::ascii_isalpha(after)
                             : absl::ascii_isdigit(word.back()) && absl::ascii_isdigit(after);
    if (!is_part) return at;
  }
  return std::string::npos;
}

}  // namespace

std::string NaturalKey(const std::string& name) {
  constexpr size_t kDigits = 24;
  std::string key;
  for (size_t at = 0; at < name.size();) {
    const size_t run = std::min(name.find_first_not_of(kDigitCharacters, at), name.size()) - at;
    // Digits after a decimal point, as in timestamps, count from the left.
    const bool fraction = at > 1 && name[at - 1] == '.' && absl::ascii_isdigit(name[at - 2]);
    if (run > 0 && !fraction) key.append(kDigits - std::min(run, kDigits), '0');
    key.append(name, at, std::max<size_t>(run, 1));
    at += std::max<size_t>(run, 1);
  }
  return absl::AsciiStrToLower(key);
}

std::vector<fs::path> FilesInNaturalOrder(const fs::path& folder) {
  std::vector<std::pair<std::string, fs::path>> keyed;
  std::error_code error;
  for (const fs::directory_entry& entry : fs::directory_iterator(folder, error)) {
    const std::string name = entry.path().filename().string();
    if (name.starts_with('.') || name == "Thumbs.db" || entry.is_directory(error)) continue;
    keyed.emplace_back(NaturalKey(name), entry.path());
  }
  std::ranges::sort(keyed);
  std::vector<fs::path> files;
  files.reserve(keyed.size());
  for (auto& [key, path] : keyed) files.push_back(std::move(path));
  return files;
}

std::optional<fs::path> FindFolder(const fs::path& parent, const std::vector<std::string>& names) {
  std::error_code error;
  for (const std::string& name : names) {
    for (const fs::directory_entry& entry : fs::directory_iterator(parent, error)) {
      if (absl::AsciiStrToLower(entry.path().filename().string()) == name &&
          entry.is_directory(error))
        return entry.path();
    }
  }
  return std::nullopt;
}

std::vector<DigitRun> DigitRunsOf(const fs::path& file) {
  const std::string name = file.stem().string();
  std::vector<DigitRun> runs;
  size_t end = 0;
  for (size_t start = name.find_first_of(kDigitCharacters); start != std::string::npos;
       start = name.find_first_of(kDigitCharacters, end)) {
    const std::string before = name.substr(end, start - end);
    end = std::min(name.find_first_not_of(kDigitCharacters, start), name.size());
    runs.push_back({before, name.substr(start, end - start)});
  }
  return runs;
}

std::string NumbersIn(const fs::path& file) {
  std::string numbers;
  for (const DigitRun& run : DigitRunsOf(file)) numbers += NaturalKey(run.digits) + " ";
  return numbers;
}

SidedName SplitSide(const fs::path& file) {
  constexpr std::array<std::array<const char*, 2>, 3> kSideWords = {
      {{"left", "right"}, {"cam0", "cam1"}, {"l", "r"}}};
  std::string name = absl::AsciiStrToLower(file.stem().string());
  for (const auto& words : kSideWords) {
    for (int camera = 0; camera < 2; ++camera) {
      const std::string word = words[camera];
      if (const size_t at = FindSideWord(name, word); at != std::string::npos)
        return {camera, name.erase(at, word.size())};
    }
  }
  return {std::nullopt, name};
}

}  // namespace reckon::files
