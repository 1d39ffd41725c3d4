// The scheduler, the sessions and the store under many threads. `./run soak thread` runs this under
// TSan.
#include <gtest/gtest.h>

#include <future>
#include <latch>

#include "reckon/server/log.h"
#include "reckon/server/sessions/session_persister.h"
#include "reckon/tests/server/small_session.h"

namespace reckon::server {
namespace {

TEST(WorkerPool, LongTaskLetsShortOnesOvertakeOtherLongOnes) {
  std::string order;
  {
    WorkerPool pool(1);
    pool.Post(WorkerPool::Length::kLong, [&] {
      pool.Post(WorkerPool::Length::kLong, [&] { order += "L"; });
      pool.Post(WorkerPool::Length::kShort, [&] {
        order += "s";
        pool.Post(WorkerPool::Length::kShort, [&] { order += "t"; });
      });
      pool.RunShortTasks();
      order += "|";
    });
  }
  EXPECT_EQ(order, "s|Lt");
}

TEST(WorkerPool, DeferredTaskGivesWayOnlyWhileAShortOneWaits) {
  std::string order;
  {
    WorkerPool pool(1);
    const auto post = [&pool, &order](WorkerPool::Length length, char name) {
      pool.Post(length, [&order, name] { order += name; });
    };
    pool.Post(WorkerPool::Length::kShort, [post] {
      post(WorkerPool::Length::kDeferred, 'd');
      post(WorkerPool::Length::kLong, 'L');
      post(WorkerPool::Length::kShort, 's');
      post(WorkerPool::Length::kDeferred, 'e');
      post(WorkerPool::Length::kLong, 'M');
    });
  }
  EXPECT_EQ(order, "LsdeM");
}

TEST(WorkerPool, TenantWithNothingRunningDoesNotWaitForAWorker) {
  std::latch workers_taken(2);
  std::latch served(1);
  std::atomic<int> started = 0;
  WorkerPool pool(2, 2);
  const auto hog = [&] {
    if (++started <= 2) workers_taken.count_down();
    served.wait();
  };
  for (int i = 0; i < 4; ++i) pool.Post(WorkerPool::Length::kShort, hog, "large");
  workers_taken.wait();
  const auto modest = [&] {
    EXPECT_EQ(started, 2);
    served.count_down();
  };
  pool.Post(WorkerPool::Length::kShort, modest, "small");
}

TEST(StreamTable, FullTableMakesRoomOnlyForATenantWithFewerStreams) {
  struct Stream : StreamControl {
    void End(const absl::Status& status, const char* /*cause*/) override { ending = status; }
    double IdleSeconds() const override { return 0; }
    absl::Status ending;
  };
  Metrics metrics;
  StreamTable table("stream", 4, metrics);
  std::vector<std::shared_ptr<Stream>> streams;
  const auto add = [&](const char* tenant) {
    return table.Add(streams.emplace_back(std::make_shared<Stream>()), tenant, true).ok();
  };
  for (int i = 0; i < 4; ++i) EXPECT_TRUE(add("large"));
  table.MarkOpened(*streams[0]);
  EXPECT_FALSE(add("large"));
  EXPECT_TRUE(add("small") && add("small"));
  EXPECT_FALSE(add("small"));
  for (int i = 0; i < 4; ++i) EXPECT_EQ(streams[i]->ending.ok(), i == 0 || i == 3) << i;
}

struct QuietStream : StreamControl {
  void End(const absl::Status& /*status*/, const char* /*cause*/) override {}
  double IdleSeconds() const override { return 0; }
};

std::string PosesOf(const testing::SmallSession& script, int frame, Session& session) {
  std::string poses;
  for (const v1::TrackRequest& request : script.Requests(frame)) {
    if (const auto reply = session.Handle({request}))
      poses += reply->estimate().world_from_camera().SerializeAsString();
  }
  session.Refine();
  return poses;
}

// Each session moves through the store after every frame, on whichever worker is free.
TEST(Sessions, GiveTheSamePosesWhileTheyMoveAndAreWatched) {
  constexpr int kSessions = 6;
  constexpr int kFrames = 8;
  SetLogLevel("error");
  const ServerOptions options;
  const testing::SmallSession script(v1::PIPELINE_STEREO);
  Metrics metrics;
  SessionTable table(options.limits, metrics);
  std::array<std::string, kSessions> poses;
  std::latch finished(kSessions);
  std::function<void(int, int, std::shared_ptr<Session>)> turn;
  SessionPersister persister(MakeMemoryStore(600, 1 << 30), table, metrics,
                             [](const std::string&) { return kSessions; });
  WorkerPool pool(3);
  turn = [&](int index, int frame, const std::shared_ptr<Session>& session) {
    if (frame == kFrames) return finished.count_down();
    EXPECT_TRUE(table.Add({}, session, std::make_shared<QuietStream>()).ok());
    persister.Checkpoint(session);
    poses[index] += PosesOf(script, frame, *session);
    persister.Release(
        session, "test", true, [&, index, frame, key = session->key(), owner = NewToken()] {
          persister.Claim(
              key, owner, false,
              [&, index, frame, key, owner](const absl::StatusOr<Claimed>& stored) {
                pool.Post(WorkerPool::Length::kShort, [&, index, frame, key, owner, stored] {
                  turn(index, frame + 1,
                       Session::Restore(key, owner, stored.value().checkpoint, options, metrics)
                           .value());
                });
              });
        });
  };
  for (int i = 0; i < kSessions; ++i) {
    pool.Post(WorkerPool::Length::kShort, [&, i] {
      turn(i, 0,
           Session::Open({"", NewToken()}, NewToken(), script.open(), options, metrics).value());
    });
  }
  while (!finished.try_wait()) {
    std::promise<size_t> listed;
    persister.List({}, 100, [&](const auto& sessions) { listed.set_value(sessions->size()); });
    EXPECT_LE(listed.get_future().get(), kSessions);
    persister.RetryPendingWrites();
  }
  const auto unmoved = Session::Open({}, "", script.open(), options, metrics).value();
  std::string expected;
  for (int frame = 0; frame < kFrames; ++frame) expected += PosesOf(script, frame, *unmoved);
  for (const std::string& moved : poses) EXPECT_TRUE(!moved.empty() && moved == expected);
}

}  // namespace
}  // namespace reckon::server
