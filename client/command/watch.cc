#include "reckon/client/command/watch.h"

#include <fcntl.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <iostream>

#include "reckon/client/command/connection.h"
#include "reckon/client/command/interrupts.h"
#include "reckon/client/watch/page_server.h"
#include "reckon/core/base/field_error.h"

namespace reckon::command {

void OpenInBrowser(const std::string& url) {
  const bool has_desktop =
      std::getenv("DISPLAY") != nullptr || std::getenv("WAYLAND_DISPLAY") != nullptr;
  if (!has_desktop || isatty(STDERR_FILENO) == 0) return;
  // It must neither read the frames nor write among the poses, and Ctrl-C is not for it.
  posix_spawn_file_actions_t files;
  posix_spawn_file_actions_init(&files);
  for (const int file : {STDIN_FILENO, STDOUT_FILENO, STDERR_FILENO})
    posix_spawn_file_actions_addopen(&files, file, "/dev/null", O_RDWR, 0);
  posix_spawnattr_t attributes;
  posix_spawnattr_init(&attributes);
  posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETPGROUP);
  const std::array<const char*, 3> words = {"xdg-open", url.c_str(), nullptr};
  pid_t opener = 0;
  if (posix_spawnp(&opener, words[0], &files, &attributes, const_cast<char**>(words.data()),
                   environ) == 0)
    std::thread([opener] { waitpid(opener, nullptr, 0); }).detach();
  posix_spawnattr_destroy(&attributes);
  posix_spawn_file_actions_destroy(&files);
}

absl::Status Watch(const WatchArguments& arguments) {
  RECKON_ASSIGN_OR_RETURN(const auto connection, Connection::OpenRunning(arguments.server));
  const client::Client& client = connection->client();
  // So that a wrong token or id is an error here, and not only on the page.
  RECKON_RETURN_IF_ERROR(arguments.session_id.empty()
                             ? client.ListSessions().status()
                             : client.GetSession(arguments.session_id).status());
  CatchInterrupts();
  RECKON_ASSIGN_OR_RETURN(const auto page,
                          watch::PageServer::Start(client, arguments.session_id, arguments.port));
  std::cout << page->url() << std::endl;
  OpenInBrowser(page->url());
  AwaitInterrupt();
  return absl::OkStatus();
}

}  // namespace reckon::command
