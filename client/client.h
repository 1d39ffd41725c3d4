#pragma once

#include <functional>
#include <iosfwd>
#include <memory>
#include <stop_token>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "reckon/v1/odometry.pb.h"

namespace reckon::client {

struct ClientOptions {
  // HOST:PORT, unix:PATH or any other gRPC target.
  std::string address = "127.0.0.1:50051";
  // For connecting, and for the calls that get, list and delete sessions or get a map's page.
  double timeout_s = 10;

  // Sent as a bearer token, if not empty.
  std::string token;
  // TLS is on if `tls` is set or any of the three PEM texts is. Without `ca_certificate`, the
  // system's roots count.
  bool tls = false;
  std::string ca_certificate;
  std::string client_certificate;
  std::string client_key;

  // How long a session tries to resume after its stream breaks. 0 turns resuming off.
  double reconnect_timeout_s = 30;
  // Requests are kept for resending until a checkpoint includes them, up to this size.
  size_t max_resend_bytes = size_t{256} << 20;
  // A session that has waited this long for a reply resumes, most likely on another replica. It
  // waits longer once its replies have proved to be slow. 0 waits for ever.
  double reply_timeout_s = 6;

  // Once it is stopped, from any thread, every call and session ends at once with kCancelled.
  std::stop_token stop;
};

// One session on a server. If its stream breaks it resumes on any replica, and each reply still
// comes once. Not thread-safe. Destroying it without Close leaves the session to expire.
class TrackSession {
 public:
  virtual ~TrackSession() = default;

  virtual const std::string& id() const = 0;

  // Not OK once the session is over. Errors while this is OK are refusals, and the session goes on.
  virtual const absl::Status& status() const = 0;

  // Sends a frame and waits for its estimate. For one that is skipped, the error is kAborted.
  virtual absl::StatusOr<v1::Estimate> Track(v1::Frame frame) = 0;
  // The same without a copy, for a frame that the caller also keeps. It must not change while the
  // session holds it for resending.
  virtual absl::StatusOr<v1::Estimate> TrackShared(const std::shared_ptr<const v1::Frame>& frame) {
    return Track(*frame);
  }

  // These return without waiting, so that several frames can be in flight. They block once the
  // server has a few frames queued, so take its replies with Receive.
  virtual absl::Status Send(v1::Frame frame) = 0;
  virtual absl::Status Send(v1::ImuBatch batch) = 0;
  // Not an overload of Send, which would make a call with braces ambiguous.
  virtual absl::Status SendWheels(const v1::WheelBatch& /*batch*/) {
    return absl::UnimplementedError("this session takes no wheels");
  }

  // The oldest reply not yet handed out; waits for one if there is none.
  virtual absl::StatusOr<v1::TrackResponse> Receive() = 0;

  // The replies to earlier Sends that arrived while Track, Reset or Close waited for its own.
  virtual std::vector<v1::TrackResponse> TakeReplies() = 0;

  virtual absl::Status Reset() = 0;

  // Returns the session with its final statistics, and the same again if it is repeated.
  virtual absl::StatusOr<v1::Session> Close() = 0;

  // The map of a session that remembers places, up to the last frame sent. If the session's replica
  // is gone, it resumes on another first. Should no replica have the last frames even then, the
  // map comes without them.
  virtual absl::StatusOr<v1::GetMapResponse> GetMap() {
    return absl::UnimplementedError("this session has no map");
  }

  // Saves its places, up to the last frame sent, as the next version of a name. It waits for that,
  // however long it takes.
  virtual absl::StatusOr<v1::SaveMapResponse> SaveMap(const std::string& /*name*/) {
    return absl::UnimplementedError("this session has no map");
  }
};

class Channel;

// A connection to a server or a fleet. Thread-safe, and copies share the connection. Each session
// has one of its own. A call whose replica is gone or frozen is repeated over a new connection.
class Client {
 public:
  static absl::StatusOr<Client> Connect(const ClientOptions& options);

  absl::StatusOr<std::unique_ptr<TrackSession>> Open(const v1::OpenSession& open) const;

  // A timeout of 0 is none.
  absl::StatusOr<v1::SolveRelativePosesResponse> SolveRelativePoses(
      const v1::SolveRelativePosesRequest& request, double timeout_s = 0) const;
  absl::StatusOr<v1::SolveAbsolutePosesResponse> SolveAbsolutePoses(
      const v1::SolveAbsolutePosesRequest& request, double timeout_s = 0) const;

  absl::StatusOr<v1::Session> GetSession(const std::string& id) const;
  absl::StatusOr<std::vector<v1::Session>> ListSessions() const;
  absl::Status DeleteSession(const std::string& id) const;

  // All the pages in one, of a session that remembers places and is not closed. In a fleet they
  // may be those of its last checkpoint; TrackSession::GetMap waits for the newest.
  absl::StatusOr<v1::GetMapResponse> GetMap(const std::string& id) const;

  // Gives `show` each response until the session is closed, or `stop` is stopped. If its replica
  // goes away it goes on through another, and no estimate comes twice.
  absl::Status Watch(const v1::WatchRequest& request,
                     const std::function<void(const v1::WatchResponse&)>& show,
                     const std::stop_token& stop = {}) const;

  // A saved map's places and a sample of its points, with all the pages in one.
  absl::StatusOr<v1::GetMapResponse> GetSavedMap(const std::string& name, uint32_t version) const;
  // Every version of the tenant's saved maps.
  absl::StatusOr<std::vector<v1::MapInfo>> ListMaps() const;
  // Version 0 is the newest.
  absl::StatusOr<v1::MapInfo> ExportMap(const std::string& name, uint32_t version,
                                        std::ostream& file) const;
  // `size_bytes` of the stream become the next version of the name.
  absl::StatusOr<v1::MapInfo> ImportMap(const std::string& name, std::istream& file,
                                        uint64_t size_bytes) const;
  // Version 0 is every one. Returns those that were deleted.
  absl::StatusOr<std::vector<uint32_t>> DeleteMap(const std::string& name,
                                                  uint32_t version = 0) const;
  // A timeout of 0 is none.
  absl::StatusOr<v1::LocaliseImagesResponse> LocaliseImages(
      const v1::LocaliseImagesRequest& request, double timeout_s = 0) const;

 private:
  friend class Channel;

  explicit Client(std::shared_ptr<const Channel> channel) : channel_(std::move(channel)) {}

  std::shared_ptr<const Channel> channel_;
};

}  // namespace reckon::client
