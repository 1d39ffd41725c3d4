#pragma once

#include <deque>
#include <vector>

#include "reckon/client/recordings/bags/container.h"
#include "reckon/client/text/notices.h"

namespace reckon::files::bags {

// A file of a bag, a folder of such files, or that folder's metadata.yaml.
bool IsBag(const fs::path& path);

// The files of one bag, read as one. It undoes the compression of whole files and of single
// messages, which ROS 2 applies on top of either storage.
class BagFiles {
 public:
  static absl::StatusOr<BagFiles> Find(const fs::path& path);

  // One that is no file. `name` is for messages.
  static BagFiles Of(const std::string& name, std::unique_ptr<Container> container);

  // Returns the kind of bag, for people.
  absl::StatusOr<std::string> Scan(Sink& sink, Notices& notices);
  absl::StatusOr<std::string> Read(const Place& place, Wire wire);

  const std::vector<fs::path>& paths() const { return paths_; }

 private:
  absl::StatusOr<Container*> Opened(uint32_t file);

  std::vector<fs::path> paths_;
  // Empty if there is none.
  fs::path metadata_;
  // By file, the newest first. Two, since the images of one frame may lie either side of a split.
  std::deque<std::pair<uint32_t, std::unique_ptr<Container>>> open_;
};

}  // namespace reckon::files::bags
