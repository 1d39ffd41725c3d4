#include "reckon/client/recordings/bags/open_container.h"

#include <fcntl.h>
#include <unistd.h>

#include <cstdlib>
#include <fstream>

#include "absl/cleanup/cleanup.h"
#include "reckon/client/recordings/bags/decompress.h"

namespace reckon::files::bags {
namespace {

// What unpacking leaves free on the disk.
constexpr uintmax_t kSpareDiskBytes = 256 << 20;

std::string HeadOf(const fs::path& file) {
  std::string head(kSqliteMagic.size(), '\0');
  std::ifstream(file, std::ios::binary).read(head.data(), std::ssize(head));
  return head;
}

// Null if there is none.
auto OpenerFor(std::string_view head) -> std::unique_ptr<Container> (*)(const fs::path&) {
  if (head.starts_with(kRos1Magic)) return OpenRos1File;
  if (head.starts_with(kMcapMagic)) return OpenMcapFile;
  return head.starts_with(kSqliteMagic) ? OpenSqliteFile : nullptr;
}

absl::StatusOr<std::unique_ptr<Container>> OpenPlainFile(const fs::path& file) {
  if (const auto open = OpenerFor(HeadOf(file))) return open(file);
  return absl::InvalidArgumentError("does not begin as a ROS 1 bag, MCAP or SQLite does");
}

Ending UnpackZstdFile(const fs::path& file, int descriptor, uintmax_t room) {
  std::ifstream in(file, std::ios::binary);
  std::string packed(1 << 17, '\0');
  const auto read_piece = [&] {
    return std::string_view(packed.data(), in.read(packed.data(), std::ssize(packed)).gcount());
  };
  uintmax_t written = 0;
  const auto write_piece = [&](std::string_view piece) {
    written += piece.size();
    return written + kSpareDiskBytes < room &&
           write(descriptor, piece.data(), piece.size()) == std::ssize(piece);
  };
  return Decompress(Compression::kZstd, read_piece, write_piece);
}

// SQLite needs a name. The file has one only while it is opened, where the file system allows that,
// so that an interrupt leaves no gigabytes behind.
absl::StatusOr<std::unique_ptr<Container>> OpenZstdFile(const fs::path& file) {
  const absl::Status no_room = absl::ResourceExhaustedError(
      "cannot be unpacked in the temporary folder; set TMPDIR to one with room for it");
  std::error_code error;
  std::string folder = fs::temp_directory_path(error) / "reckon-XXXXXX";
  if (error || mkdtemp(folder.data()) == nullptr) return no_room;
  const std::string name = folder + "/bag";
  int descriptor = open(folder.c_str(), O_TMPFILE | O_WRONLY | O_CLOEXEC, 0600);
  if (descriptor < 0) descriptor = open(name.c_str(), O_CREAT | O_WRONLY | O_CLOEXEC, 0600);
  const absl::Cleanup remove = [&] {
    close(descriptor);
    fs::remove_all(folder, error);
  };
  const Ending ending = UnpackZstdFile(file, descriptor, fs::space(folder, error).available);
  if (ending == Ending::kDamaged) return absl::DataLossError("is damaged zstd data");
  const std::string unnamed = "/proc/self/fd/" + std::to_string(descriptor);
  const bool is_named = fs::exists(name) || linkat(AT_FDCWD, unnamed.c_str(), AT_FDCWD,
                                                   name.c_str(), AT_SYMLINK_FOLLOW) == 0;
  if (ending == Ending::kTooLarge || !is_named) return no_room;
  return OpenPlainFile(name);
}

}  // namespace

bool HasContainerMagic(const fs::path& file) {
  const std::string head = HeadOf(file);
  return OpenerFor(head) != nullptr || head.starts_with(kZstdMagic);
}

absl::StatusOr<std::unique_ptr<Container>> OpenContainer(const fs::path& file) {
  if (!std::ifstream(file)) return absl::InvalidArgumentError("cannot be opened");
  return HeadOf(file).starts_with(kZstdMagic) ? OpenZstdFile(file) : OpenPlainFile(file);
}

}  // namespace reckon::files::bags
