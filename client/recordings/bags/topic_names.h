#pragma once

#include <string>
#include <vector>

// What ROS's conventions let one read from a topic's name.
namespace reckon::files::bags {

// In lower case, split at every character that is no letter or digit.
std::vector<std::string> WordsOf(const std::string& name);
bool HasWord(const std::string& name, std::initializer_list<const char*> words);

bool IsNamedRectified(const std::string& name);
bool IsNamedRegistered(const std::string& name);

// What an image topic and its camera_info have in common: /cam0 for /cam0/image_raw/compressed.
std::string NamespaceOf(std::string name);

// The same for the raw, rectified, grey and compressed images of one camera.
std::string CameraKeyOf(const std::string& name);

// The name that the right camera of a pair would have. Empty unless this one names a left camera.
std::string RightPartnerOf(const std::string& name);

}  // namespace reckon::files::bags
