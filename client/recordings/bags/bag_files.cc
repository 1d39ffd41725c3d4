#include "reckon/client/recordings/bags/bag_files.h"

#include "absl/strings/ascii.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "reckon/client/recordings/bags/decompress.h"
#include "reckon/client/recordings/bags/open_container.h"
#include "reckon/client/recordings/folders/file_names.h"
#include "reckon/client/recordings/folders/frame_files.h"
#include "reckon/client/text/yaml_file.h"
#include "reckon/core/base/field_error.h"

namespace reckon::files::bags {
namespace {

constexpr char kMetadataName[] = "metadata.yaml";

// "run_3" for run_3.mcap.zstd. Empty unless the name is a bag's.
std::string BagStem(fs::path file) {
  for (const char* outer : {".zstd", ".zst", ".active"}) {
    if (file.extension() == outer) file.replace_extension();
  }
  const fs::path extension = file.extension();
  return extension == ".bag" || extension == ".mcap" || extension == ".db3" ? file.stem() : "";
}

std::vector<fs::path> BagFilesIn(const fs::path& folder) {
  std::vector<fs::path> files = FilesInNaturalOrder(folder);
  // Playing a compressed bag leaves the unpacked files beside the packed ones.
  std::erase_if(files, [](const fs::path& file) {
    const fs::path unpacked = fs::path(file).replace_extension();
    return BagStem(file).empty() || (!BagStem(unpacked).empty() && fs::exists(unpacked));
  });
  return files;
}

// The number of a part, and what all parts' names share. The recorders end a name in _0, _1 and so
// on, but ROS 2 since Lyrical starts it with that number and ends it in the time.
std::optional<std::pair<uint64_t, std::string>> PartOf(const fs::path& file, bool counts_first) {
  const std::string stem = BagStem(file);
  const size_t bar = counts_first ? stem.find('_') : stem.rfind('_');
  uint64_t part = 0;
  if (!absl::SimpleAtoi(counts_first ? stem.substr(0, bar) : stem.substr(bar + 1), &part))
    return std::nullopt;
  std::string name = counts_first ? stem : stem.substr(0, stem.find_first_of("0123456789"));
  std::erase_if(name, absl::ascii_isdigit);
  return std::pair(part, name);
}

bool AreParts(const std::vector<fs::path>& files) {
  return std::ranges::any_of(std::array{false, true}, [&files](bool counts_first) {
    return std::ranges::adjacent_find(files, [counts_first](const fs::path& a, const fs::path& b) {
             const auto earlier = PartOf(a, counts_first);
             const auto later = PartOf(b, counts_first);
             return !earlier || !later || later->first <= earlier->first ||
                    later->second != earlier->second;
           }) == files.end();
  });
}

// CDR cannot begin as zstd does. Empty if the message is not packed.
std::optional<std::string> UnpackedMessage(std::string_view message, Wire wire) {
  if (wire != Wire::kCdr || !message.starts_with(kZstdMagic)) return std::nullopt;
  Unpacked unpacked = Unpack(Compression::kZstd, message);
  return unpacked.ending == Ending::kWhole ? std::move(unpacked.bytes) : "";
}

// Passes on one file's messages, unpacked and with the file's number.
class FileSink : public Sink {
 public:
  explicit FileSink(Sink& sink) : sink_(sink) {}

  size_t AddTopic(std::string_view name, std::string_view type, Wire wire) override {
    topics_.emplace_back(sink_.AddTopic(name, type, wire), wire);
    return topics_.size() - 1;
  }

  void AddMessage(size_t topic, int64_t arrival_ns, std::string_view message,
                  Place place) override {
    place.file = file;
    ++messages;
    const std::optional<std::string> unpacked = UnpackedMessage(message, topics_[topic].second);
    sink_.AddMessage(topics_[topic].first, arrival_ns, unpacked ? *unpacked : message, place);
  }

  uint32_t file = 0;
  size_t messages = 0;

 private:
  Sink& sink_;
  std::vector<std::pair<size_t, Wire>> topics_;
};

void NoteLosses(const fs::path& file, const Losses& losses, Notices& notices) {
  const std::string name = file.filename();
  if (losses.is_cut_short)
    notices.push_back(name + " is cut short or damaged; it is read as far as it goes");
  if (losses.damaged > 0)
    notices.push_back(
        absl::StrCat(name, ": damaged chunks or messages left out: ", losses.damaged));
  if (losses.oversized > 0) {
    notices.push_back(absl::StrCat(name, ": chunks or messages over ", kMaxRecordBytes >> 20,
                                   " MiB left out: ", losses.oversized));
  }
}

void NoteMissing(const fs::path& metadata, size_t found, Notices& notices) {
  const absl::StatusOr<YamlValue> root = YamlValue::Read(metadata);
  if (!root.ok()) return;
  const double listed = (*root)["rosbag2_bagfile_information.message_count"].Number().value_or(0);
  if (listed > static_cast<double>(found)) {
    notices.push_back(
        absl::StrCat(kMetadataName, " lists ", listed, " messages, and the files hold ", found));
  }
}

}  // namespace

bool IsBag(const fs::path& path) {
  if (path.filename() == kMetadataName) return IsBag(fs::absolute(path).parent_path());
  if (fs::is_regular_file(path)) return !BagStem(path).empty() || HasContainerMagic(path);
  if (!fs::is_directory(path)) return false;
  const size_t bags = BagFilesIn(path).size();
  // A folder of images may hold the bag that they came from. SQLite puts two files beside each own.
  return bags > 0 && (fs::exists(path / kMetadataName) ||
                      (4 * bags > FilesButText(path).size() &&
                       std::none_of(fs::directory_iterator(path), {},
                                    [](const auto& entry) { return entry.is_directory(); })));
}

absl::StatusOr<BagFiles> BagFiles::Find(const fs::path& path) {
  if (path.filename() == kMetadataName) return Find(fs::absolute(path).parent_path());
  BagFiles files;
  files.paths_ = fs::is_directory(path) ? BagFilesIn(path) : std::vector{path};
  if (fs::is_directory(path) && fs::exists(path / kMetadataName)) {
    files.metadata_ = path / kMetadataName;
  } else if (files.paths_.size() > 1 && !AreParts(files.paths_)) {
    return FileError(path,
                     "holds several bags; give one of them, such as " + files.paths_[0].string());
  }
  return files;
}

BagFiles BagFiles::Of(const std::string& name, std::unique_ptr<Container> container) {
  BagFiles files;
  files.paths_ = {name};
  files.open_.emplace_back(0, std::move(container));
  return files;
}

absl::StatusOr<std::string> BagFiles::Scan(Sink& sink, Notices& notices) {
  FileSink numbering(sink);
  std::string kind;
  Notices faults;
  absl::Status first_fault;
  for (; numbering.file < paths_.size(); ++numbering.file) {
    const fs::path& path = paths_[numbering.file];
    const absl::StatusOr<Container*> file = Opened(numbering.file);
    const absl::StatusOr<Losses> losses = file.ok() ? (*file)->Scan(numbering) : file.status();
    if (losses.ok()) {
      kind = (*file)->name();
      NoteLosses(path, *losses, notices);
    } else {
      // A recorder that dies leaves its last file empty.
      first_fault.Update(FileError(path, std::string(losses.status().message())));
      faults.push_back(absl::StrCat(path.filename().string(), " ", losses.status().message()));
    }
  }
  if (kind.empty()) return first_fault;
  notices.insert(notices.end(), faults.begin(), faults.end());
  if (!metadata_.empty()) NoteMissing(metadata_, numbering.messages, notices);
  return paths_.size() > 1 ? absl::StrCat(kind, " in ", paths_.size(), " files") : kind;
}

absl::StatusOr<std::string> BagFiles::Read(const Place& place, Wire wire) {
  RECKON_ASSIGN_OR_RETURN(Container* const file, Opened(place.file));
  RECKON_ASSIGN_OR_RETURN(std::string message, file->Read(place));
  return UnpackedMessage(message, wire).value_or(std::move(message));
}

absl::StatusOr<Container*> BagFiles::Opened(uint32_t file) {
  for (const auto& [number, container] : open_) {
    if (number == file) return container.get();
  }
  if (open_.size() == 2) open_.pop_back();
  RECKON_ASSIGN_OR_RETURN(std::unique_ptr<Container> container, OpenContainer(paths_[file]));
  return open_.emplace_front(file, std::move(container)).second.get();
}

}  // namespace reckon::files::bags
