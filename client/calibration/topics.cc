#include <algorithm>
#include <numeric>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "absl/strings/strip.h"
#include "reckon/client/calibration/formats.h"

namespace reckon::files {

bool IsTopicNamed(const std::string& topic, const std::string& named) {
  absl::string_view rest = absl::StripPrefix(topic, "/");
  return !named.empty() && absl::ConsumePrefix(&rest, absl::StripPrefix(named, "/")) &&
         (rest.empty() || rest.rfind('/') == 0);
}

CalibratedTopics TopicsOfCalibration(const std::vector<fs::path>& paths) {
  CalibratedTopics topics;
  for (const fs::path& path : paths) {
    const YamlValue root = YamlValue::Read(path).value_or(YamlValue());
    for (const YamlValue& camera : KalibrCameras(root))
      topics.images.push_back(camera["rostopic"].Text());
    for (const std::string& topic : VinsTopics(root)) topics.images.push_back(topic);
    const YamlValue imu = root.FirstOf({"imu0.rostopic", "imu_topic", "rostopic"});
    if (imu.exists()) topics.imu = imu.Text();
  }
  std::erase(topics.images, "");
  return topics;
}

std::vector<size_t> CamerasOfTopics(const std::vector<std::string>& named, Sensors& sensors) {
  const std::vector<std::string>& topics = sensors.images.topics;
  std::vector<size_t> chosen;
  for (const std::string& topic : topics) {
    const auto found = std::ranges::find_if(
        named, [&topic](const std::string& name) { return IsTopicNamed(topic, name); });
    if (found != named.end()) chosen.push_back(found - named.begin());
  }
  if (!chosen.empty() && chosen.size() == topics.size()) {
    if (chosen.size() < named.size()) {
      sensors.notices.push_back("of the calibration's cameras, only those of " +
                                absl::StrJoin(topics, " and ") + " are used");
    }
    sensors.images.cameras.clear();
    return chosen;
  }
  const bool takes_all = !sensors.images.cameras.empty() || topics.size() > 2;
  chosen.resize(takes_all ? named.size() : std::min<size_t>(named.size(), 2));
  std::iota(chosen.begin(), chosen.end(), 0);
  if (chosen.size() < named.size())
    sensors.notices.emplace_back(
        "of the chain only cam0 and cam1 are used; --cameras picks others");
  // The second file of a pair describes the second topic.
  const size_t first = sensors.cameras.size();
  for (size_t i = 0; i < chosen.size() && first + i < topics.size(); ++i) {
    if (named[i].empty() || IsTopicNamed(topics[first + i], named[i])) continue;
    sensors.notices.push_back(absl::StrCat("the calibration of ", named[i], " is used for ",
                                           topics[first + i], ": is that the same camera?"));
  }
  return chosen;
}

}  // namespace reckon::files
