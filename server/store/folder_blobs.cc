#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <system_error>

#include "absl/cleanup/cleanup.h"
#include "reckon/server/store/blob_store.h"
#include "reckon/server/token.h"

namespace reckon::server {
namespace {

namespace fs = std::filesystem;

// Clients see this, so it names no path.
absl::Status FolderFailed(int error) {
  return absl::UnavailableError("the server's folder for maps cannot be used: " +
                                std::generic_category().message(error) + "; see its --map-dir");
}

// These two return errno, or 0.
int WriteDurably(const fs::path& path, std::string_view bytes) {
  const int file = open(path.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0660);
  if (file < 0) return errno;
  const absl::Cleanup closer = [file] { close(file); };
  while (!bytes.empty()) {
    const ssize_t written = write(file, bytes.data(), bytes.size());
    if (written < 0 && errno != EINTR) return errno;
    if (written > 0) bytes.remove_prefix(written);
  }
  return fsync(file) == 0 ? 0 : errno;
}

int ReadWhole(const fs::path& path, std::string& bytes) {
  const int file = open(path.c_str(), O_RDONLY | O_CLOEXEC);
  if (file < 0) return errno;
  const absl::Cleanup closer = [file] { close(file); };
  struct stat facts {};
  if (fstat(file, &facts) != 0) return errno;
  bytes.resize(facts.st_size);
  for (size_t done = 0; done < bytes.size();) {
    const ssize_t count = read(file, bytes.data() + done, bytes.size() - done);
    if (count == 0) return EIO;
    if (count < 0 && errno != EINTR) return errno;
    if (count > 0) done += count;
  }
  return 0;
}

// Some file systems cannot, and need not.
void SyncFolder(const fs::path& folder) {
  const int file = open(folder.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
  if (file < 0) return;
  fsync(file);
  close(file);
}

class FolderBlobs final : public BlobStore {
 public:
  explicit FolderBlobs(fs::path folder) : folder_(std::move(folder)) {}

  absl::Status Put(const std::string& group, const std::string& name,
                   std::string_view bytes) override {
    return Publish(folder_ / group / name, bytes, rename);
  }

  absl::Status Create(const std::string& group, const std::string& name,
                      std::string_view bytes) override {
    return Publish(folder_ / group / name, bytes, link);
  }

  absl::StatusOr<std::string> Get(const std::string& group, const std::string& name) override {
    std::string bytes;
    const int error = ReadWhole(folder_ / group / name, bytes);
    if (error == 0) return bytes;
    return error == ENOENT ? absl::NotFoundError(name) : FolderFailed(error);
  }

  absl::StatusOr<std::map<std::string, std::string>> GetAll(const std::string& group) override {
    std::map<std::string, std::string> all;
    std::error_code error;
    for (fs::directory_iterator entry(folder_ / group, error); !error && entry != end(entry);
         entry.increment(error)) {
      const std::string name = entry->path().filename();
      if (name.starts_with('.')) continue;
      absl::StatusOr<std::string> bytes = Get(group, name);
      if (absl::IsUnavailable(bytes.status())) return bytes.status();
      if (bytes.ok()) all[name] = *std::move(bytes);
    }
    if (error && error.value() != ENOENT) return FolderFailed(error.value());
    return all;
  }

  absl::Status Remove(const std::string& group, const std::string& name) override {
    return RemoveGroup(group + "/" + name);
  }

  absl::Status RemoveGroup(const std::string& group) override {
    std::error_code error;
    fs::remove_all(folder_ / group, error);
    return error ? FolderFailed(error.value()) : absl::OkStatus();
  }

 private:
  // The file gets its name only once it is whole.
  static absl::Status Publish(const fs::path& path, std::string_view bytes,
                              int (*give_name)(const char*, const char*)) {
    const fs::path folder = path.parent_path();
    std::error_code unmade;
    if (fs::create_directories(folder, unmade)) SyncFolder(folder.parent_path());
    if (unmade) return FolderFailed(unmade.value());
    const fs::path draft = folder / ("." + NewToken());
    int error = WriteDurably(draft, bytes);
    if (error == 0 && give_name(draft.c_str(), path.c_str()) != 0) error = errno;
    unlink(draft.c_str());
    if (error != 0) return error == EEXIST ? absl::AlreadyExistsError("") : FolderFailed(error);
    SyncFolder(folder);
    return absl::OkStatus();
  }

  const fs::path folder_;
};

}  // namespace

std::unique_ptr<BlobStore> MakeFolderBlobStore(std::filesystem::path folder) {
  return std::make_unique<FolderBlobs>(std::move(folder));
}

}  // namespace reckon::server
