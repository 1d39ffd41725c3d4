#include "reckon/client/recordings/folders/pairing.h"

#include <algorithm>
#include <array>
#include <map>

#include "absl/strings/str_cat.h"
#include "reckon/client/recordings/folders/file_names.h"
#include "reckon/client/recordings/time_pairing.h"

namespace reckon::files {
namespace {

using NameKeys = std::vector<std::string>;

NameKeys NamesWithoutSide(const ImageList& list) {
  NameKeys keys;
  for (const fs::path& file : list.files) keys.push_back(NaturalKey(SplitSide(file).rest));
  return keys;
}

// The first number that changes from the first name to the last.
NameKeys FrameNumbers(const ImageList& list) {
  const std::vector<DigitRun> first = DigitRunsOf(list.files.front());
  const std::vector<DigitRun> last = DigitRunsOf(list.files.back());
  const size_t place =
      std::ranges::mismatch(first, last, {}, &DigitRun::digits, &DigitRun::digits).in1 -
      first.begin();
  NameKeys keys;
  for (const fs::path& file : list.files) {
    const std::vector<DigitRun> runs = DigitRunsOf(file);
    keys.push_back(place < runs.size() ? NaturalKey(runs[place].digits) : file.string());
  }
  return keys;
}

// False, with the lists as they were, if a key repeats or the two have none in common.
bool PairByKeys(const std::array<NameKeys, 2>& keys, ImageList& first, ImageList& second) {
  std::map<std::string, std::array<fs::path, 2>> pairs;
  for (int camera = 0; camera < 2; ++camera) {
    for (size_t i = 0; i < keys[camera].size(); ++i) {
      fs::path& file = pairs[keys[camera][i]][camera];
      if (!file.empty()) return false;
      file = (camera == 0 ? first : second).files[i];
    }
  }
  if (pairs.size() == first.files.size() + second.files.size()) return false;
  // Times stay only while each still belongs to the image at its index.
  if (pairs.size() != first.files.size()) first.timestamps_ns.clear();
  first.files.clear();
  second = {};
  for (const auto& [key, files] : pairs) {
    first.files.push_back(files[0]);
    second.files.push_back(files[1]);
  }
  return true;
}

}  // namespace

void PairByTime(ImageList& first, ImageList& second, Notices& notices) {
  std::array<ImageList, 2> paired;
  for (const auto& [i, k] : PairInstants(first.timestamps_ns, second.timestamps_ns, notices)) {
    paired[0].timestamps_ns.push_back(i ? first.timestamps_ns[*i] : second.timestamps_ns[*k]);
    paired[0].files.push_back(i ? first.files[*i] : fs::path());
    paired[1].files.push_back(k ? second.files[*k] : fs::path());
  }
  paired[1].timestamps_ns = paired[0].timestamps_ns;
  first = std::move(paired[0]);
  second = std::move(paired[1]);
}

absl::Status PairImages(const fs::path& folder, ImageList& first, ImageList& second,
                        Notices& notices) {
  if (!first.timestamps_ns.empty() && !second.timestamps_ns.empty()) {
    std::array paired = {first, second};
    PairByTime(paired[0], paired[1], notices);
    if (paired[0].files.size() < first.files.size() + second.files.size()) {
      first = std::move(paired[0]);
      second = std::move(paired[1]);
      return absl::OkStatus();
    }
  }
  if (PairByKeys({NamesWithoutSide(first), NamesWithoutSide(second)}, first, second))
    return absl::OkStatus();
  // Counters that agree at neither end are two cameras' own, and overlap only by chance.
  const std::array numbers = {FrameNumbers(first), FrameNumbers(second)};
  if (first.timestamps_ns.empty() &&
      (numbers[0].front() == numbers[1].front() || numbers[0].back() == numbers[1].back()) &&
      PairByKeys(numbers, first, second))
    return absl::OkStatus();
  if (first.files.size() != second.files.size()) {
    return FileError(
        folder, absl::StrCat("has ", first.files.size(), " left images and ", second.files.size(),
                             " right ones, whose names do not say which belong together"));
  }
  notices.emplace_back(
      "the left and right images share no name or time, so they are paired by position");
  return absl::OkStatus();
}

}  // namespace reckon::files
