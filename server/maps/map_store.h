#pragma once

#include <map>
#include <string>
#include <vector>

#include "reckon/server/store/blob_store.h"
#include "reckon/state/v1/map_store.pb.h"

namespace reckon::server {

// An error for the field `name`, unless it can be a map's.
absl::Status CheckMapName(const std::string& name);

// Makes an error about a name one of the field `map.name`, and leaves the store's own as they are.
absl::Status WithinMapField(const absl::Status& status);

// One tenant's maps in a store that replicas share. Its groups are
//
//   TENANT/catalogue   NAME@VERSION: a MapEntry. Creating it is what makes a version exist
//   TENANT/data/ID     0, 1, ...: a file's pieces, or a mapping session's places
//   TENANT/leases      ID: a MapLease
//
// Data lasts while an entry that is not deleted names it, or its lease runs. So whatever a replica
// leaves half done is swept away in time. Calls block. The blobs must outlive it.
class MapStore {
 public:
  using Entry = state::v1::MapEntry;
  using Lease = state::v1::MapLease;

  struct Terms {
    uint64_t quota_bytes = 0;
    double lease_s = 0;
  };

  MapStore(BlobStore& blobs, const std::string& tenant, const Terms& terms);

  // Those that are not deleted, in order of name and version.
  absl::StatusOr<std::vector<Entry>> List() const;
  absl::StatusOr<Entry> Find(const v1::MapName& map) const;
  // Also one that is deleted, as long as its data is there.
  absl::StatusOr<Entry> FindPinned(const v1::MapName& map) const;
  // Returns the versions.
  absl::StatusOr<std::vector<uint32_t>> Delete(const v1::MapName& map);

  // Starts a lease, or renews it.
  absl::Status Hold(const std::string& id, Lease lease = {});
  // The same within the quota, of which the data `spared` does not count.
  absl::Status Reserve(const std::string& id, const Lease& lease, const std::string& spared = "");
  absl::StatusOr<Lease> LeaseOf(const std::string& id) const;
  // Removes data that no entry names, and its lease.
  absl::Status Discard(const std::string& id);

  absl::Status Put(const std::string& id, uint64_t number, std::string_view bytes);
  // As Put, but what is there never changes.
  absl::Status PutOnce(const std::string& id, uint64_t number, std::string_view bytes);
  absl::StatusOr<std::string> Get(const std::string& id, uint64_t number) const;

  // Makes the data the next version of its name, or gives the one that it already is.
  absl::StatusOr<v1::MapInfo> Commit(const std::string& id, v1::MapInfo info);

  // Removes what nothing keeps: of this tenant, or of all.
  absl::Status Sweep();
  static absl::Status SweepAll(BlobStore& blobs);

 private:
  MapStore(BlobStore& blobs, std::string folder) : blobs_(blobs), folder_(std::move(folder)) {}

  absl::StatusOr<std::vector<Entry>> Catalogue() const;
  absl::StatusOr<std::map<std::string, Lease>> Leases() const;
  absl::Status SweepDeleted(Entry entry, bool is_newest);

  std::string catalogue() const { return folder_ + "/catalogue"; }
  std::string leases() const { return folder_ + "/leases"; }
  std::string data(const std::string& id) const { return folder_ + "/data/" + id; }

  BlobStore& blobs_;
  const std::string folder_;
  const Terms terms_ = {};
};

}  // namespace reckon::server
