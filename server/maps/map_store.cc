#include "reckon/server/maps/map_store.h"

#include <algorithm>
#include <set>

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "reckon/core/base/field_error.h"
#include "reckon/server/clock.h"

namespace reckon::server {
namespace {

constexpr char kTenants[] = "tenants";
constexpr size_t kMaxNameBytes = 64;
// Of a tenant's entries, and of its leases. Both are read whole.
constexpr size_t kMaxEntries = 10'000;
// For this long, a deleted name's versions go on counting from its last.
constexpr int64_t kRememberedNs = int64_t{30} * 86'400 * 1'000'000'000;

std::string FolderOf(const std::string& tenant) {
  std::string folder = tenant.empty() ? "default" : "tenant-";
  for (const unsigned char c : tenant) {
    const bool is_plain = absl::ascii_islower(c) || absl::ascii_isdigit(c) || c == '-' || c == '_';
    folder += is_plain ? std::string(1, static_cast<char>(c)) : absl::StrFormat("%%%02x", c);
  }
  return folder;
}

std::string EntryName(const std::string& name, uint32_t version) {
  return absl::StrCat(name, "@", version);
}
std::string EntryName(const v1::MapInfo& info) { return EntryName(info.name(), info.version()); }

bool IsDeleted(const MapStore::Entry& entry) { return entry.deleted_unix_ns() != 0; }

bool IsMeant(const v1::MapName& map, const MapStore::Entry& entry) {
  return entry.info().name() == map.name() &&
         (map.version() == 0 || entry.info().version() == map.version());
}

absl::Status NoSuchMap(const v1::MapName& map) {
  return FieldError(
      "name",
      "there is no map " + (map.version() == 0 ? map.name() : EntryName(map.name(), map.version())),
      absl::StatusCode::kNotFound);
}

template <typename Message>
absl::StatusOr<Message> Parsed(const std::string& name, const std::string& bytes) {
  Message message;
  if (message.ParseFromString(bytes)) return message;
  return absl::DataLossError("the store has damaged its record " + name);
}

}  // namespace

absl::Status CheckMapName(const std::string& name) {
  const auto is_allowed = [](char c) {
    return absl::ascii_isalnum(c) || c == '.' || c == '_' || c == '-';
  };
  if (!name.empty() && name.size() <= kMaxNameBytes && absl::ascii_isalnum(name[0]) &&
      std::ranges::all_of(name, is_allowed))
    return absl::OkStatus();
  return FieldError(
      "name",
      "must be 1 to 64 letters, digits, '.', '_' and '-', starting with a letter or a digit");
}

absl::Status WithinMapField(const absl::Status& status) {
  return FieldOf(status).empty() ? status : WithinField("map", status);
}

MapStore::MapStore(BlobStore& blobs, const std::string& tenant, const Terms& terms)
    : blobs_(blobs), folder_(FolderOf(tenant)), terms_(terms) {}

absl::StatusOr<std::vector<MapStore::Entry>> MapStore::Catalogue() const {
  RECKON_ASSIGN_OR_RETURN(const auto all, blobs_.GetAll(catalogue()));
  std::vector<Entry> entries;
  for (const auto& [name, bytes] : all) {
    RECKON_ASSIGN_OR_RETURN(entries.emplace_back(), Parsed<Entry>(name, bytes));
  }
  std::ranges::sort(entries, {}, [](const Entry& entry) {
    return std::pair(entry.info().name(), entry.info().version());
  });
  return entries;
}

absl::StatusOr<std::map<std::string, MapStore::Lease>> MapStore::Leases() const {
  RECKON_ASSIGN_OR_RETURN(const auto all, blobs_.GetAll(leases()));
  std::map<std::string, Lease> by_id;
  for (const auto& [id, bytes] : all) by_id[id] = Parsed<Lease>(id, bytes).value_or(Lease());
  return by_id;
}

absl::StatusOr<std::vector<MapStore::Entry>> MapStore::List() const {
  RECKON_ASSIGN_OR_RETURN(std::vector<Entry> entries, Catalogue());
  std::erase_if(entries, IsDeleted);
  return entries;
}

absl::StatusOr<MapStore::Entry> MapStore::Find(const v1::MapName& map) const {
  RECKON_RETURN_IF_ERROR(CheckMapName(map.name()));
  if (map.version() > 0) {
    RECKON_ASSIGN_OR_RETURN(Entry entry, FindPinned(map));
    if (IsDeleted(entry)) return NoSuchMap(map);
    return entry;
  }
  RECKON_ASSIGN_OR_RETURN(std::vector<Entry> entries, List());
  std::erase_if(entries, [&map](const Entry& entry) { return !IsMeant(map, entry); });
  if (entries.empty()) return NoSuchMap(map);
  return entries.back();
}

absl::StatusOr<MapStore::Entry> MapStore::FindPinned(const v1::MapName& map) const {
  RECKON_RETURN_IF_ERROR(CheckMapName(map.name()));
  const std::string name = EntryName(map.name(), map.version());
  const absl::StatusOr<std::string> bytes = blobs_.Get(catalogue(), name);
  if (!bytes.ok()) return absl::IsNotFound(bytes.status()) ? NoSuchMap(map) : bytes.status();
  RECKON_ASSIGN_OR_RETURN(Entry entry, Parsed<Entry>(name, *bytes));
  if (entry.data_id().empty()) return NoSuchMap(map);
  return entry;
}

absl::StatusOr<std::vector<uint32_t>> MapStore::Delete(const v1::MapName& map) {
  RECKON_RETURN_IF_ERROR(CheckMapName(map.name()));
  RECKON_ASSIGN_OR_RETURN(std::vector<Entry> entries, List());
  std::vector<uint32_t> versions;
  for (Entry& entry : entries) {
    if (!IsMeant(map, entry)) continue;
    entry.set_deleted_unix_ns(UnixNanoseconds());
    RECKON_RETURN_IF_ERROR(
        blobs_.Put(catalogue(), EntryName(entry.info()), entry.SerializeAsString()));
    versions.push_back(entry.info().version());
  }
  if (versions.empty()) return NoSuchMap(map);
  return versions;
}

absl::Status MapStore::Hold(const std::string& id, Lease lease) {
  lease.set_expires_unix_ns(UnixNanoseconds() + static_cast<int64_t>(1e9 * terms_.lease_s));
  return blobs_.Put(leases(), id, lease.SerializeAsString());
}

absl::Status MapStore::Reserve(const std::string& id, const Lease& lease,
                               const std::string& spared) {
  RECKON_ASSIGN_OR_RETURN(const std::vector<Entry> entries, Catalogue());
  RECKON_ASSIGN_OR_RETURN(const auto held, Leases());
  uint64_t used = 0;
  for (const Entry& entry : entries) used += IsDeleted(entry) ? 0 : entry.info().size_bytes();
  for (const auto& [other, its] : held) {
    if (other != id && other != spared && its.expires_unix_ns() > UnixNanoseconds())
      used += its.bytes();
  }
  if (lease.bytes() > terms_.quota_bytes - std::min(used, terms_.quota_bytes)) {
    const auto mib = [](uint64_t bytes) { return static_cast<double>(bytes) / (1 << 20); };
    return absl::ResourceExhaustedError(absl::StrFormat(
        "%.1f MiB more would be over the tenant's quota for maps: %.1f of %.0f MiB are in use",
        mib(lease.bytes()), mib(used), mib(terms_.quota_bytes)));
  }
  if (std::max(entries.size(), held.size()) >= kMaxEntries)
    return absl::ResourceExhaustedError(
        absl::StrCat("the tenant has ", kMaxEntries, " maps or uploads already"));
  RECKON_RETURN_IF_ERROR(blobs_.Put(kTenants, folder_, ""));
  return Hold(id, lease);
}

absl::StatusOr<MapStore::Lease> MapStore::LeaseOf(const std::string& id) const {
  RECKON_ASSIGN_OR_RETURN(const std::string bytes, blobs_.Get(leases(), id));
  return Parsed<Lease>(id, bytes);
}

absl::Status MapStore::Discard(const std::string& id) {
  RECKON_ASSIGN_OR_RETURN(const std::vector<Entry> entries, Catalogue());
  if (std::ranges::count(entries, id, &Entry::data_id) == 0)
    RECKON_RETURN_IF_ERROR(blobs_.RemoveGroup(data(id)));
  return blobs_.Remove(leases(), id);
}

absl::Status MapStore::Put(const std::string& id, uint64_t number, std::string_view bytes) {
  return blobs_.Put(data(id), std::to_string(number), bytes);
}

absl::Status MapStore::PutOnce(const std::string& id, uint64_t number, std::string_view bytes) {
  absl::Status status = blobs_.Create(data(id), std::to_string(number), bytes);
  if (!absl::IsAlreadyExists(status)) return status;
  RECKON_ASSIGN_OR_RETURN(const std::string held, Get(id, number));
  return held == bytes ? absl::OkStatus()
                       : FieldError("data", "differs from what came for this piece before");
}

absl::StatusOr<std::string> MapStore::Get(const std::string& id, uint64_t number) const {
  absl::StatusOr<std::string> bytes = blobs_.Get(data(id), std::to_string(number));
  if (!absl::IsNotFound(bytes.status())) return bytes;
  return absl::DataLossError(absl::StrCat("the store does not have piece ", number, " of the map"));
}

absl::StatusOr<v1::MapInfo> MapStore::Commit(const std::string& id, v1::MapInfo info) {
  info.set_created_unix_ns(UnixNanoseconds());
  info.clear_version();
  // Each round that fails has lost a version to another replica.
  while (true) {
    RECKON_ASSIGN_OR_RETURN(const std::vector<Entry> entries, Catalogue());
    for (const Entry& other : entries) {
      if (other.data_id() == id) return other.info();
      if (other.info().name() == info.name())
        info.set_version(std::max(info.version(), other.info().version()));
    }
    info.set_version(info.version() + 1);
    Entry entry;
    *entry.mutable_info() = info;
    entry.set_data_id(id);
    const absl::Status created =
        blobs_.Create(catalogue(), EntryName(info), entry.SerializeAsString());
    if (absl::IsAlreadyExists(created)) continue;
    RECKON_RETURN_IF_ERROR(created);
    // It would only expire.
    blobs_.Remove(leases(), id).IgnoreError();
    return info;
  }
}

absl::Status MapStore::SweepDeleted(Entry entry, bool is_newest) {
  const bool had_data = !entry.data_id().empty();
  if (had_data) RECKON_RETURN_IF_ERROR(blobs_.RemoveGroup(data(entry.data_id())));
  if (!is_newest || UnixNanoseconds() - entry.deleted_unix_ns() > kRememberedNs)
    return blobs_.Remove(catalogue(), EntryName(entry.info()));
  entry.clear_data_id();
  return had_data ? blobs_.Put(catalogue(), EntryName(entry.info()), entry.SerializeAsString())
                  : absl::OkStatus();
}

// A session takes its lease before it makes sure of the entry, and this reads them the other way
// round, so one of the two sees the other.
absl::Status MapStore::Sweep() {
  RECKON_ASSIGN_OR_RETURN(const std::vector<Entry> entries, Catalogue());
  RECKON_ASSIGN_OR_RETURN(const auto held, Leases());
  std::set<std::string> running;
  for (const auto& [id, lease] : held) {
    if (lease.expires_unix_ns() > UnixNanoseconds()) {
      running.insert(id);
    } else {
      RECKON_RETURN_IF_ERROR(Discard(id));
    }
  }
  for (size_t i = 0; i < entries.size(); ++i) {
    if (!IsDeleted(entries[i]) || running.contains(entries[i].data_id())) continue;
    RECKON_RETURN_IF_ERROR(SweepDeleted(
        entries[i],
        i + 1 == entries.size() || entries[i + 1].info().name() != entries[i].info().name()));
  }
  return absl::OkStatus();
}

absl::Status MapStore::SweepAll(BlobStore& blobs) {
  RECKON_ASSIGN_OR_RETURN(const auto tenants, blobs.GetAll(kTenants));
  absl::Status status;
  for (const auto& [folder, nothing] : tenants) status.Update(MapStore(blobs, folder).Sweep());
  return status;
}

}  // namespace reckon::server
