#include "reckon/client/command/connection.h"

#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <sys/wait.h>
#include <unistd.h>

#include <csignal>
#include <thread>

#include "absl/strings/ascii.h"
#include "reckon/client/channel.h"
#include "reckon/client/command/interrupts.h"
#include "reckon/client/command/print_notices.h"
#include "reckon/client/text/text_file.h"
#include "reckon/core/base/field_error.h"

namespace reckon::command {
namespace {

namespace fs = std::filesystem;

// A Unix socket's path has room for about a hundred bytes.
fs::path ShortTemporaryFolder() {
  std::error_code error;
  const fs::path folder = fs::temp_directory_path(error);
  return error || folder.string().size() > 70 ? "/tmp" : folder;
}

absl::StatusOr<client::ClientOptions> OptionsOf(const ServerArguments& arguments) {
  client::ClientOptions options{
      .address = arguments.address, .tls = arguments.tls, .stop = ServerAbandoned()};
  if (const char* token = std::getenv("RECKON_TOKEN")) options.token = token;
  for (const auto& [path, text] : {std::pair{&arguments.token_file, &options.token},
                                   {&arguments.tls_ca, &options.ca_certificate},
                                   {&arguments.tls_cert, &options.client_certificate},
                                   {&arguments.tls_key, &options.client_key}}) {
    if (path->empty()) continue;
    RECKON_ASSIGN_OR_RETURN(*text, files::ReadText(*path));
  }
  absl::StripAsciiWhitespace(&options.token);
  return options;
}

// Negative while nothing listens there. The socket is ours rather than gRPC's for the sake of its
// buffer: the default holds a quarter of a raw frame, and each refill wakes both processes.
int ConnectTo(const fs::path& path) {
  constexpr int kBufferBytes = 2 << 20;
  sockaddr_un address{AF_UNIX};
  path.string().copy(address.sun_path, sizeof(address.sun_path) - 1);
  const int connection = socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
  setsockopt(connection, SOL_SOCKET, SO_SNDBUF, &kBufferBytes, sizeof(kBufferBytes));
  if (connect(connection, reinterpret_cast<sockaddr*>(&address), sizeof(address)) == 0)
    return connection;
  close(connection);
  return -1;
}

[[noreturn]] void BecomeServer(const std::string& program, const std::string& address,
                               const std::vector<std::string>& flags) {
  // Ctrl-C is for the client, which still needs the server to close its session.
  setpgid(0, 0);
  prctl(PR_SET_PDEATHSIG, SIGTERM);
  // Its one client cannot vanish unnoticed, but may be paused for as long as its user likes.
  std::vector<const char*> arguments = {
      program.c_str(),      "--metrics-listen=off",    "--log-level=error",
      "--keepalive=100000", "--idle-timeout=10000000", "--listen",
      address.c_str()};
  for (const std::string& flag : flags) arguments.push_back(flag.c_str());
  arguments.push_back(nullptr);
  // Settings meant for a shared server are not for this one.
  std::vector<char*> environment;
  for (char** variable = environ; *variable != nullptr; ++variable) {
    if (!std::string_view(*variable).starts_with("RECKON_")) environment.push_back(*variable);
  }
  environment.push_back(nullptr);
  execvpe(program.c_str(), const_cast<char**>(arguments.data()), environment.data());
  _exit(127);
}

}  // namespace

absl::StatusOr<client::Client> Connection::StartPrivateServer(std::vector<std::string> flags) {
  std::string folder = (ShortTemporaryFolder() / "reckon-XXXXXX").string();
  if (mkdtemp(folder.data()) == nullptr)
    return absl::UnavailableError("cannot make the folder " + folder);
  socket_folder_ = folder;
  const fs::path socket = socket_folder_ / "socket";
  const std::string address = "unix:" + socket.string();
  const fs::path sibling = fs::read_symlink("/proc/self/exe").parent_path() / "reckond";
  const std::string program = fs::exists(sibling) ? sibling.string() : "reckond";
  // Its maps are files on their way, of any size.
  flags.insert(flags.end(), {"--map-dir", socket_folder_ / "maps", "--max-map-mib=1000000000"});
  server_ = fork();
  if (server_ == 0) BecomeServer(program, address, flags);
  while (true) {
    if (const int connection = ConnectTo(socket); connection >= 0)
      return client::Channel::OverSocket(connection, ServerAbandoned());
    if (server_ < 0 || waitpid(server_, nullptr, WNOHANG) != 0) {
      server_ = 0;
      return absl::UnavailableError("cannot start " + program +
                                    "; name a running server with --server");
    }
    std::this_thread::sleep_for(std::chrono::milliseconds(5));
  }
}

absl::StatusOr<std::unique_ptr<Connection>> Connection::Open(
    const ServerArguments& arguments, const std::vector<std::string>& private_flags) {
  auto connection = std::make_unique<Connection>();
  if (arguments.address.empty()) {
    if (arguments != ServerArguments())
      PrintNotices({"--token-file and the flags for TLS are not used without --server"});
    RECKON_ASSIGN_OR_RETURN(connection->client_, connection->StartPrivateServer(private_flags));
  } else {
    RECKON_ASSIGN_OR_RETURN(const client::ClientOptions options, OptionsOf(arguments));
    RECKON_ASSIGN_OR_RETURN(connection->client_, client::Client::Connect(options));
  }
  return connection;
}

absl::StatusOr<std::unique_ptr<Connection>> Connection::OpenRunning(ServerArguments arguments) {
  if (arguments.address.empty()) arguments.address = client::ClientOptions().address;
  return Open(arguments);
}

Connection::~Connection() {
  client_.reset();
  if (server_ > 0) {
    kill(server_, SIGTERM);
    while (waitpid(server_, nullptr, WNOHANG) == 0) {
      if (ServerAbandoned().stop_requested()) kill(server_, SIGKILL);
      std::this_thread::sleep_for(std::chrono::milliseconds(1));
    }
  }
  std::error_code ignored;
  if (!socket_folder_.empty()) fs::remove_all(socket_folder_, ignored);
}

}  // namespace reckon::command
