#include "reckon/client/recordings/bags/topic_names.h"

#include <algorithm>

#include "absl/strings/ascii.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_replace.h"
#include "absl/strings/str_split.h"

namespace reckon::files::bags {

std::vector<std::string> WordsOf(const std::string& name) {
  std::string text = absl::AsciiStrToLower(name);
  std::ranges::replace_if(
      text, [](char c) { return !absl::ascii_isalnum(c); }, ' ');
  return absl::StrSplit(text, ' ', absl::SkipEmpty());
}

bool HasWord(const std::string& name, std::initializer_list<const char*> words) {
  const std::vector<std::string> own = WordsOf(name);
  return std::find_first_of(own.begin(), own.end(), words.begin(), words.end()) != own.end();
}

bool IsNamedRectified(const std::string& name) { return HasWord(name, {"rect", "rectified"}); }

bool IsNamedRegistered(const std::string& name) { return HasWord(name, {"aligned", "registered"}); }

std::string NamespaceOf(std::string name) {
  const auto drop_last = [&name](std::initializer_list<std::string_view> endings) {
    if (std::ranges::any_of(endings, [&name](auto ending) { return name.ends_with(ending); }))
      name.erase(name.rfind('/'));
  };
  drop_last({"/compressed", "/compressedDepth", "/zstd", "/ffmpeg", "/foxglove"});
  // RealSense's own recorder has Color_0/image/data and Color_0/info/camera_info.
  if (name.ends_with("/image/data") || name.ends_with("/info/camera_info"))
    drop_last({"/data", "/camera_info"});
  const size_t slash = name.rfind('/');
  return name.substr(0, slash == std::string::npos ? 0 : slash);
}

std::string CameraKeyOf(const std::string& name) {
  std::vector<std::string> words = WordsOf(NamespaceOf(name));
  // Before the last part, "color" and "mono" tell cameras apart.
  for (const std::string& word : WordsOf(name.substr(NamespaceOf(name).size()))) {
    if (!HasWord(word, {"image", "color", "mono", "gray", "compressed", "compresseddepth", "zstd",
                        "ffmpeg", "foxglove", "h264"}))
      words.push_back(word);
  }
  std::erase_if(words, [](const auto& word) { return word == "raw" || IsNamedRectified(word); });
  return absl::StrJoin(words, " ");
}

std::string RightPartnerOf(const std::string& name) {
  const std::string by_side =
      absl::StrReplaceAll(name, {{"left", "right"}, {"Left", "Right"}, {"LEFT", "RIGHT"}});
  if (by_side != name) return by_side;
  // Kalibr's numbers, and RealSense's.
  const std::string by_number = absl::StrReplaceAll(name, {{"cam0", "cam1"},
                                                           {"cam_0", "cam_1"},
                                                           {"camera0", "camera1"},
                                                           {"camera_0", "camera_1"},
                                                           {"infra1", "infra2"},
                                                           {"fisheye1", "fisheye2"},
                                                           {"Infrared_1", "Infrared_2"},
                                                           {"Fisheye_1", "Fisheye_2"}});
  return by_number != name ? by_number : "";
}

}  // namespace reckon::files::bags
